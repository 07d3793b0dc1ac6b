// Draco decoding: the core's own decoder, and draco3d in a worker for the streams that it leaves aside.
import type { Limits } from '../limits.js';
import { type JobOptions, runNative } from './addon.js';
import type { AccessorArray, ComponentType } from './geometry.js';
import type { NativeInput } from './input.js';

export interface DracoAttributeRequest {
  /** The attribute's unique id in the stream. */
  id: number;
  componentType: ComponentType;
  normalized: boolean;
  /** Go on from `componentType` to float32, as for any accessor. */
  toFloat: boolean;
}

export interface DracoRequest {
  input: NativeInput;
  /** Widened if it is too narrow for the vertices. The default is uint16. */
  indexType?: ComponentType;
  skipIndices?: boolean;
  attributes: DracoAttributeRequest[];
}

export interface DracoResult {
  vertexCount: number;
  /** Absent for a point cloud. */
  indices?: AccessorArray;
  /** In the order of the request. */
  attributes: { array: AccessorArray; components: number }[];
}

/** Decodes a batch as one job. On failure, `job.place` gets the position of the request. */
export function decodeDraco(
  requests: DracoRequest[],
  limits: Limits,
  job: JobOptions,
): Promise<DracoResult[]> {
  return runNative('decodeDraco', { requests, limits }, job);
}
