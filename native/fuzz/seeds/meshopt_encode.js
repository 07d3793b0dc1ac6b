import { heightField } from '../../../benchmarks/scenes/height-field.js';

const [NORMALIZED, PACKED, TARGET, KEEPS_ORDER, KHRONOS] = [1, 2, 4, 8, 16];

const seed = (mode, flags, components, type, [filter, precision], indices, values) =>
  Uint8Array.from([
    ...[mode, flags, components - 1, type, filter, precision, indices.length & 255, indices.length >> 8],
    ...indices,
    ...new Uint8Array(values.buffer),
  ]);

export default function seeds() {
  const { attributes, indices } = heightField(11);
  const { POSITION, NORMAL } = attributes;
  const rotations = Int16Array.from({ length: 160 }, (_, at) => 16_000 * Math.sin(at));
  const mostlyZeros = Uint8Array.from({ length: 3000 }, (_, at) => (at % 48 === 0 ? at : 0));
  return [0, KHRONOS, KEEPS_ORDER].flatMap((flags) => [
    seed(4, flags, 3, 0, [0, 0], indices, POSITION),
    seed(4, flags, 3, 0, [3, -10], indices, POSITION),
    seed(1, flags, 3, 0, [1, 8], indices, NORMAL),
    seed(0, flags, 3, 0, [4, 12], [], NORMAL),
    seed(0, flags | NORMALIZED | PACKED, 4, 3, [2, 12], [], rotations),
    seed(0, flags | NORMALIZED, 4, 3, [1, 12], [], rotations),
    seed(4, flags | TARGET, 3, 1, [0, 0], [], mostlyZeros),
  ]);
}
