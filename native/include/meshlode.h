/* The C API of meshlode's core: Draco decoding and encoding, meshopt decoding, and welding. C99.
 *
 * Every function may be given untrusted bytes, and may be called from any thread. Results are opaque handles
 * that own their memory until they are destroyed. A function that fails returns a status, sets its result to
 * NULL, and leaves a message for meshlode_last_error. */
#ifndef MESHLODE_H
#define MESHLODE_H

#include <stddef.h>
#include <stdint.h>

#if defined(_WIN32) && defined(MESHLODE_BUILDING)
#define MESHLODE_API __declspec(dllexport)
#elif defined(__GNUC__)
#define MESHLODE_API __attribute__((visibility("default")))
#else
#define MESHLODE_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Plain integers rather than enum types, whose size differs between compilers. */
typedef int32_t meshlode_status;
enum {
  MESHLODE_OK = 0,
  MESHLODE_INVALID_ARGUMENT = 1,
  MESHLODE_INVALID_DATA = 2,
  /* Valid, but not for this library: Draco before bitstream 2.2, kd-tree point clouds, and NaN or infinity
   * to be quantised. */
  MESHLODE_UNSUPPORTED = 3,
  MESHLODE_LIMIT_EXCEEDED = 4,
  MESHLODE_OUT_OF_MEMORY = 5,
  MESHLODE_INTERNAL_ERROR = 6
};

/* Component types, by their glTF codes. */
enum {
  MESHLODE_INT8 = 5120,
  MESHLODE_UINT8 = 5121,
  MESHLODE_INT16 = 5122,
  MESHLODE_UINT16 = 5123,
  MESHLODE_UINT32 = 5125,
  MESHLODE_FLOAT32 = 5126
};

/* Why this thread's last failed call failed. Valid until its next failure; never NULL. */
MESHLODE_API const char* meshlode_last_error(void);

/* Lets large inputs use this many threads, the caller's included. The default is 1, which starts none. Once
 * threads have started, the library must not be unloaded. */
MESHLODE_API meshlode_status meshlode_set_thread_count(uint32_t count);

/* ---- Draco ---- */

typedef struct meshlode_draco meshlode_draco;
/* Belongs to its meshlode_draco. */
typedef struct meshlode_attribute meshlode_attribute;

enum {
  MESHLODE_KIND_POSITION = 0,
  MESHLODE_KIND_NORMAL = 1,
  MESHLODE_KIND_COLOR = 2,
  MESHLODE_KIND_TEXCOORD = 3,
  MESHLODE_KIND_GENERIC = 4
};

/* Decodes a mesh or point cloud with all its attributes, unless it would take more than max_decoded_bytes. */
MESHLODE_API meshlode_status meshlode_draco_decode(const void* data, size_t size, uint64_t max_decoded_bytes,
                                                   meshlode_draco** result);
MESHLODE_API void meshlode_draco_destroy(meshlode_draco* draco);

/* The getters give 0 or NULL for a NULL handle. */
MESHLODE_API size_t meshlode_draco_vertex_count(const meshlode_draco* draco);
/* Three for each triangle; 0 for a point cloud. */
MESHLODE_API size_t meshlode_draco_index_count(const meshlode_draco* draco);
MESHLODE_API const uint32_t* meshlode_draco_indices(const meshlode_draco* draco);
MESHLODE_API size_t meshlode_draco_attribute_count(const meshlode_draco* draco);
/* NULL if there is no attribute at that position. */
MESHLODE_API const meshlode_attribute* meshlode_draco_attribute(const meshlode_draco* draco, size_t position);

/* The id by which KHR_draco_mesh_compression refers to it. */
MESHLODE_API uint32_t meshlode_attribute_id(const meshlode_attribute* attribute);
MESHLODE_API int32_t meshlode_attribute_kind(const meshlode_attribute* attribute);
MESHLODE_API int32_t meshlode_attribute_component_type(const meshlode_attribute* attribute);
MESHLODE_API size_t meshlode_attribute_component_count(const meshlode_attribute* attribute);
/* One element for each vertex, tightly packed. */
MESHLODE_API const void* meshlode_attribute_values(const meshlode_attribute* attribute);

typedef struct meshlode_draco_encoder meshlode_draco_encoder;
typedef struct meshlode_draco_stream meshlode_draco_stream;

/* Further kinds for encoding, which are stored as MESHLODE_KIND_GENERIC. Float weights are rounded so that
 * those of a vertex, in all its attributes of this kind, add up to 1. */
enum { MESHLODE_KIND_JOINTS = 5, MESHLODE_KIND_WEIGHTS = 6 };

/* Keeps every vertex and triangle in its place. Otherwise they are reordered, equal vertices merge, and
 * unused vertices and triangles with two corners in one place are dropped. */
enum { MESHLODE_DRACO_KEEP_ORDER = 1 };

/* For triangles with three indices each; or, with an index_count of 0, for a point cloud. The indices, and
 * the values added later, must stay as they are until the encoder has run. */
MESHLODE_API meshlode_status meshlode_draco_encoder_create(size_t vertex_count, const uint32_t* indices,
                                                           size_t index_count,
                                                           meshlode_draco_encoder** result);
MESHLODE_API void meshlode_draco_encoder_destroy(meshlode_draco_encoder* encoder);

/* Adds an attribute, tightly packed and aligned; one must be positions of three components. Ids count from 0.
 * Floats are rounded to `bits`, up to 30, or kept exactly with 0; integers always are. The grid runs from
 * `origin`, which has a number for each component, to origin + range; or, if that is NULL, just holds the
 * values. */
MESHLODE_API meshlode_status meshlode_draco_encoder_add(meshlode_draco_encoder* encoder, const void* values,
                                                        int32_t kind, int32_t component_type,
                                                        size_t component_count, int32_t normalized,
                                                        uint32_t bits, const float* origin, float range);

/* `level` is from 0, the quickest, to 10, the smallest. `flags` is 0 or MESHLODE_DRACO_KEEP_ORDER. */
MESHLODE_API meshlode_status meshlode_draco_encoder_run(const meshlode_draco_encoder* encoder, uint32_t level,
                                                        uint32_t flags, meshlode_draco_stream** result);
MESHLODE_API void meshlode_draco_stream_destroy(meshlode_draco_stream* stream);

MESHLODE_API const void* meshlode_draco_stream_data(const meshlode_draco_stream* stream);
MESHLODE_API size_t meshlode_draco_stream_size(const meshlode_draco_stream* stream);
/* What a decoder will find. The bounds are the least x, y and z of the positions, then the greatest. */
MESHLODE_API size_t meshlode_draco_stream_vertex_count(const meshlode_draco_stream* stream);
MESHLODE_API size_t meshlode_draco_stream_index_count(const meshlode_draco_stream* stream);
MESHLODE_API const double* meshlode_draco_stream_bounds(const meshlode_draco_stream* stream);

/* ---- meshopt ---- */

enum { MESHLODE_MODE_ATTRIBUTES = 0, MESHLODE_MODE_TRIANGLES = 1, MESHLODE_MODE_INDICES = 2 };

enum {
  MESHLODE_FILTER_NONE = 0,
  MESHLODE_FILTER_OCTAHEDRAL = 1,
  MESHLODE_FILTER_QUATERNION = 2,
  MESHLODE_FILTER_EXPONENTIAL = 3,
  MESHLODE_FILTER_COLOR = 4
};

/* Decodes a buffer view of EXT_ or KHR_meshopt_compression into `output`, which has count * stride bytes. */
MESHLODE_API meshlode_status meshlode_meshopt_decode(const void* data, size_t size, int32_t mode,
                                                     int32_t filter, size_t count, size_t stride,
                                                     void* output);

/* ---- Welding ---- */

typedef struct meshlode_welder meshlode_welder;

MESHLODE_API meshlode_status meshlode_welder_create(size_t vertex_count, meshlode_welder** result);
MESHLODE_API void meshlode_welder_destroy(meshlode_welder* welder);

/* Adds an attribute in which vertices must agree: exactly, or to within a distance. The values are tightly
 * packed and aligned, and must stay as they are until the welder has run. */
MESHLODE_API meshlode_status meshlode_welder_add(meshlode_welder* welder, const void* values,
                                                 int32_t component_type, size_t component_count,
                                                 double tolerance);

/* Fills `remap`, which has an entry for each vertex, with its new number, and gives the number of vertices
 * kept. They keep their order, so vertex i is kept when remap[i] is higher than all entries before it. */
MESHLODE_API meshlode_status meshlode_welder_run(const meshlode_welder* welder, uint32_t* remap,
                                                 size_t* kept_count);

#ifdef __cplusplus
}
#endif

#endif
