// One triangle in each version of the container.
const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
const jsonOf = (document) => {
  const text = JSON.stringify(document);
  return Buffer.from(text.padEnd(Math.ceil(text.length / 8) * 8));
};

const bin = Buffer.from(Float32Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0, 0).buffer);
const accessor = { componentType: 5126, type: 'VEC3', count: 3 };

const json = jsonOf({
  asset: { version: '2.0' },
  nodes: [{ mesh: 0 }],
  meshes: [{ primitives: [{ attributes: { POSITION: 0 } }] }],
  accessors: [{ bufferView: 0, ...accessor }],
  bufferViews: [{ buffer: 0, byteLength: 36 }],
  buffers: [{ byteLength: 36 }],
});

const legacyJson = jsonOf({
  nodes: { n: { meshes: ['m'] } },
  meshes: { m: { primitives: [{ attributes: { POSITION: 'a' } }] } },
  accessors: { a: { bufferView: 'v', byteOffset: 0, ...accessor } },
  bufferViews: { v: { buffer: 'binary_glTF', byteOffset: 0, byteLength: 36 } },
  buffers: { binary_glTF: { byteLength: 36, uri: 'data:,' } },
});

function glb(version, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const header = version === 3 ? words(3, 16 + body.length, 0) : words(version, 12 + body.length);
  return Buffer.concat([Buffer.from('glTF'), header, body]);
}

export default () => [
  glb(1, words(legacyJson.length, 0), legacyJson, bin),
  glb(2, words(json.length), 'JSON', json, words(bin.length), 'BIN\0', bin),
  glb(2, words(json.length), 'JSON', json, words(4), 'XTRAabcd', words(bin.length), 'BIN\0', bin),
  glb(3, 'JSON', words(0, json.length, 0), json, 'BIN\0', words(0, bin.length, 0), bin),
];
