import { MeshoptEncoder } from 'meshoptimizer/encoder';

const seed = (mode, filter, stride, count, stream) =>
  Uint8Array.from([mode, filter, stride / 2, count & 255, count >> 8, ...stream]);

const bytesOf = (array) => new Uint8Array(array.buffer);

function* attributeSeeds() {
  const filtersByStride = { 4: [0, 1, 3, 4], 8: [1, 2, 4], 12: [0, 3], 256: [0] };
  for (const [key, filters] of Object.entries(filtersByStride)) {
    const stride = Number(key);
    for (const count of stride > 12 ? [33] : [1, 40, 300]) {
      const wave = (_, i) => Math.sin((i * 4) / stride / 50 + (i % (stride / 4))) * 900;
      const floats = Float32Array.from({ length: (count * stride) / 4 }, wave);
      for (const values of [floats, Int32Array.from(floats)]) {
        for (const version of [0, 1]) {
          const stream = MeshoptEncoder.encodeVertexBufferLevel(bytesOf(values), count, stride, 3, version);
          for (const filter of filters) yield seed(0, filter, stride, count, stream);
        }
      }
    }
  }
}

function* indexSeeds() {
  const strip = (_, i) => Math.floor(i / 3) + [0, 1, 2, 1, 0, 2][i % 6];
  const fan = (_, i) => (i % 3 === 0 ? 0 : Math.floor(i / 3) + (i % 3));
  const scattered = (_, i) => (i * i * 7919) % 60_000;
  for (const Indices of [Uint16Array, Uint32Array]) {
    for (const pattern of [strip, fan, scattered, (_, i) => (i * i) % 23]) {
      const bytes = bytesOf(Indices.from({ length: 450 }, pattern));
      const stride = Indices.BYTES_PER_ELEMENT;
      yield seed(1, 0, stride, 450, MeshoptEncoder.encodeIndexBuffer(bytes, 450, stride));
      yield seed(2, 0, stride, 450, MeshoptEncoder.encodeIndexSequence(bytes, 450, stride));
    }
  }
}

export default async function seeds() {
  await MeshoptEncoder.ready;
  return [...attributeSeeds(), ...indexSeeds()];
}
