// The work that a loader leaves to its caller, written as the tight loop that a careful user would write.

const FULL_SCALE = { Int8Array: 127, Uint8Array: 255, Int16Array: 32_767, Uint16Array: 65_535 };

/** Tightly packed floats. `stride` and `offset` count components. An array that is so already is not copied. */
export function toPackedFloats(array, { count, size, normalized, stride = size, offset = 0 }) {
  if (array instanceof Float32Array && stride === size) return array;
  const scale = normalized ? 1 / FULL_SCALE[array.constructor.name] : 1;
  const floats = new Float32Array(count * size);
  for (let from = offset, to = 0; to < floats.length; from += stride) {
    for (let component = 0; component < size; component++) floats[to++] = array[from + component] * scale;
  }
  return floats;
}

export const mapValues = (object, map) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, map(value)]));
