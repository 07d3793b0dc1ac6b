import { describeValue, MeshlodeError } from '../errors.js';
import { type JobOptions, runNative } from './addon.js';
import type { NativeInput } from './input.js';

// In the order of the core's enumerations.
const MODES = ['ATTRIBUTES', 'TRIANGLES', 'INDICES'];
const FILTERS = ['NONE', 'OCTAHEDRAL', 'QUATERNION', 'EXPONENTIAL', 'COLOR'];

/** As in the extension object of a buffer view. */
export interface MeshoptView {
  mode: string;
  filter?: string;
  count: number;
  byteStride: number;
}

/** The `count * byteStride` bytes of a compressed view. The caller holds that size to the limits. */
export async function decodeMeshopt(
  input: NativeInput,
  view: MeshoptView,
  job: JobOptions,
): Promise<Uint8Array> {
  const numberOf = (what: string, names: string[], name: string): number => {
    if (names.includes(name)) return names.indexOf(name);
    const reason = `the meshopt ${what} ${describeValue(name)} is none of ${names.join(', ')}`;
    throw new MeshlodeError('INVALID_MESHOPT', reason, job.place?.(undefined));
  };
  const mode = numberOf('mode', MODES, view.mode);
  const filter = numberOf('filter', FILTERS, view.filter ?? 'NONE');
  return runNative(
    'decodeMeshopt',
    { input, mode, filter, count: view.count, byteStride: view.byteStride },
    job,
  );
}
