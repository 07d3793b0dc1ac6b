/* Uses the C API as a C program would. The argument is the folder that scripts/native-inputs.js fills. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "meshlode.h"

#define CHECK(condition) check((condition), #condition, __LINE__)

static void check(int holds, const char* text, int line) {
  if (holds) return;
  fprintf(stderr, "line %d: %s is false (last error: %s)\n", line, text, meshlode_last_error());
  exit(1);
}

typedef struct {
  unsigned char bytes[1 << 18];
  size_t size;
} File;

static const char* folder;
static File input, expected, output;

static void read_file(const char* name, File* into) {
  char path[4096];
  snprintf(path, sizeof path, "%s/%s", folder, name);
  FILE* file = fopen(path, "rb");
  CHECK(file != NULL);
  into->size = fread(into->bytes, 1, sizeof into->bytes, file);
  CHECK(into->size > 0 && into->size < sizeof into->bytes);
  fclose(file);
}

static int equals_file(const void* bytes, size_t size, const char* name) {
  read_file(name, &expected);
  return size == expected.size && memcmp(bytes, expected.bytes, size) == 0;
}

static void test_draco(void) {
  meshlode_draco* draco = NULL;
  read_file("field.drc", &input);
  CHECK(meshlode_draco_decode(input.bytes, input.size, UINT64_MAX, &draco) == MESHLODE_OK);
  CHECK(
      equals_file(meshlode_draco_indices(draco), meshlode_draco_index_count(draco) * 4, "field.drc.indices"));
  CHECK(meshlode_draco_attribute_count(draco) == 1 && meshlode_draco_attribute(draco, 1) == NULL);

  const meshlode_attribute* positions = meshlode_draco_attribute(draco, 0);
  CHECK(meshlode_attribute_id(positions) == 0 &&
        meshlode_attribute_kind(positions) == MESHLODE_KIND_POSITION);
  CHECK(meshlode_attribute_component_type(positions) == MESHLODE_FLOAT32);
  CHECK(meshlode_attribute_component_count(positions) == 3);
  CHECK(equals_file(meshlode_attribute_values(positions), meshlode_draco_vertex_count(draco) * 12,
                    "field.drc.positions"));
  meshlode_draco_destroy(draco);

  CHECK(meshlode_draco_decode(input.bytes, input.size, 100, &draco) == MESHLODE_LIMIT_EXCEEDED &&
        draco == NULL);
  CHECK(meshlode_draco_decode(input.bytes, input.size / 2, UINT64_MAX, &draco) == MESHLODE_INVALID_DATA);
  CHECK(strstr(meshlode_last_error(), "Draco") != NULL);
  CHECK(meshlode_draco_decode(NULL, 1, UINT64_MAX, &draco) == MESHLODE_INVALID_ARGUMENT);
  input.bytes[5] = 1;
  CHECK(meshlode_draco_decode(input.bytes, input.size, UINT64_MAX, &draco) == MESHLODE_UNSUPPORTED);
  CHECK(meshlode_draco_vertex_count(draco) == 0);
  meshlode_draco_destroy(draco);
}

/* A square whose diagonal's ends are given twice, on a grid of whole numbers. */
static void test_draco_encoder(uint32_t flags, size_t expected_vertices) {
  float positions[] = {0, 0, 0, 2.2F, 0, 0, 0, 3, 0, 2.2F, 0, 0, 2.2F, 3, 0, 0, 3, 0};
  const uint32_t indices[] = {0, 1, 2, 3, 4, 5};
  const uint8_t ids[] = {9, 9, 9, 9, 9, 9};
  const float origin[] = {-4, -4, -4};
  const double bounds[] = {0, 0, 0, 2, 3, 0};
  meshlode_draco_encoder* encoder = NULL;
  meshlode_draco_stream* stream = NULL;
  meshlode_draco* draco = NULL;
  CHECK(meshlode_draco_encoder_create(6, indices, 5, &encoder) == MESHLODE_INVALID_ARGUMENT);
  CHECK(meshlode_draco_encoder_create(6, indices, 6, &encoder) == MESHLODE_OK);
  CHECK(meshlode_draco_encoder_add(encoder, ids, MESHLODE_KIND_GENERIC, MESHLODE_UINT8, 1, 0, 0, NULL, 0) ==
        MESHLODE_OK);
  CHECK(meshlode_draco_encoder_run(encoder, 7, flags, &stream) == MESHLODE_INVALID_ARGUMENT &&
        stream == NULL);
  CHECK(meshlode_draco_encoder_add(encoder, positions, MESHLODE_KIND_POSITION, MESHLODE_FLOAT32, 3, 0, 4,
                                   origin, 15) == MESHLODE_OK);
  CHECK(meshlode_draco_encoder_run(encoder, 7, flags, &stream) == MESHLODE_OK);
  CHECK(meshlode_draco_stream_vertex_count(stream) == expected_vertices &&
        meshlode_draco_stream_index_count(stream) == 6);
  for (size_t at = 0; at < 6; ++at) CHECK(meshlode_draco_stream_bounds(stream)[at] == bounds[at]);

  CHECK(meshlode_draco_decode(meshlode_draco_stream_data(stream), meshlode_draco_stream_size(stream),
                              UINT64_MAX, &draco) == MESHLODE_OK);
  CHECK(meshlode_draco_vertex_count(draco) == expected_vertices && meshlode_draco_index_count(draco) == 6);
  const meshlode_attribute* decoded_ids = meshlode_draco_attribute(draco, 1);
  CHECK(meshlode_attribute_id(decoded_ids) == 0 &&
        memcmp(meshlode_attribute_values(decoded_ids), ids, expected_vertices) == 0);
  meshlode_draco_destroy(draco);
  meshlode_draco_stream_destroy(stream);

  positions[4] = NAN;
  CHECK(meshlode_draco_encoder_run(encoder, 7, flags, &stream) == MESHLODE_UNSUPPORTED);
  CHECK(meshlode_draco_stream_size(stream) == 0);
  meshlode_draco_encoder_destroy(encoder);
}

static void test_meshopt(void) {
  read_file("field.meshopt", &input);
  read_file("field.positions", &output);
  const size_t count = output.size / 12;
  memset(output.bytes, 0, output.size);
  CHECK(meshlode_meshopt_decode(input.bytes, input.size, MESHLODE_MODE_ATTRIBUTES, MESHLODE_FILTER_NONE,
                                count, 12, output.bytes) == MESHLODE_OK);
  CHECK(equals_file(output.bytes, output.size, "field.positions"));
  CHECK(meshlode_meshopt_decode(input.bytes, 40, MESHLODE_MODE_ATTRIBUTES, MESHLODE_FILTER_NONE, count, 12,
                                output.bytes) == MESHLODE_INVALID_DATA);
  CHECK(meshlode_meshopt_decode(input.bytes, input.size, 3, MESHLODE_FILTER_NONE, count, 12, output.bytes) ==
        MESHLODE_INVALID_ARGUMENT);
}

static void test_weld(double tolerance, const uint32_t expected_remap[5], size_t expected_count) {
  const float positions[] = {0, 0, 0, 1, 0, 0, -0.0F, 0, 0, 1.001F, 0, 0, 0, 0, 0};
  const uint8_t groups[] = {7, 7, 7, 7, 8};
  meshlode_welder* welder = NULL;
  uint32_t remap[5];
  size_t kept = 0;
  CHECK(meshlode_welder_create(5, &welder) == MESHLODE_OK);
  CHECK(meshlode_welder_run(welder, remap, &kept) == MESHLODE_INVALID_ARGUMENT);
  CHECK(meshlode_welder_add(welder, positions, MESHLODE_FLOAT32, 3, -1) == MESHLODE_INVALID_ARGUMENT);
  CHECK(meshlode_welder_add(welder, positions, MESHLODE_FLOAT32, 3, tolerance) == MESHLODE_OK);
  CHECK(meshlode_welder_add(welder, groups, MESHLODE_UINT8, 1, 0) == MESHLODE_OK);
  CHECK(meshlode_welder_run(welder, remap, &kept) == MESHLODE_OK);
  CHECK(kept == expected_count && memcmp(remap, expected_remap, sizeof remap) == 0);
  meshlode_welder_destroy(welder);
}

int main(int argc, char** argv) {
  CHECK(argc == 2);
  folder = argv[1];
  CHECK(meshlode_set_thread_count(0) == MESHLODE_INVALID_ARGUMENT);
  for (uint32_t threads = 1; threads <= 2; ++threads) {
    CHECK(meshlode_set_thread_count(threads) == MESHLODE_OK);
    test_draco();
    test_draco_encoder(0, 4);
    test_draco_encoder(MESHLODE_DRACO_KEEP_ORDER, 6);
    test_meshopt();
    test_weld(0, (const uint32_t[]){0, 1, 0, 2, 3}, 4);
    test_weld(0.01, (const uint32_t[]){0, 1, 0, 1, 2}, 3);
  }
  return 0;
}
