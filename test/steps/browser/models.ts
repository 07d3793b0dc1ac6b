// Models whose pictures would show a fault of each part of `optimize`.
import { AssetBuilder } from '../../../lib/index.js';
import { photo, pngOf } from '../textures/images.js';

/** A closed surface around +Y, from 0 to 2. `radiusAt` and `extra` get the height and the angle, from 0 to 1. */
function lathe(side, radiusAt, extra = (_v, _u) => ({})) {
  const attributes = {};
  const indices = [];
  for (let at = 0; at < side * side; at++) {
    const [u, v] = [(at % side) / (side - 1), Math.floor(at / side) / (side - 1)];
    const [x, z] = [Math.sin(2 * Math.PI * u), Math.cos(2 * Math.PI * u)];
    const slope = (radiusAt(v - 0.001) - radiusAt(v + 0.001)) / 0.004;
    const vertex = {
      POSITION: [x * radiusAt(v), 2 * v, z * radiusAt(v)],
      NORMAL: [x, slope, z].map((value) => value / Math.hypot(1, slope)),
      TEXCOORD_0: [2 * u, 1 - v],
      ...extra(v, u),
    };
    for (const name in vertex) {
      attributes[name] ??= [];
      attributes[name].push(...vertex[name]);
    }
    if (u < 1 && v < 1) indices.push(at, at + 1, at + side, at + 1, at + side + 1, at + side);
  }
  return { attributes, indices };
}

const vase = (v) => 0.55 + 0.25 * Math.sin(7 * v);
const paint = (builder, baseColorFactor, roughnessFactor = 0.4, metallicFactor = 0) =>
  builder.addMaterial({ pbrMetallicRoughness: { baseColorFactor, roughnessFactor, metallicFactor } });

/** Keyframes at 30 a second for two seconds, most of them needless. */
function track(valueAt) {
  const times = Array.from({ length: 61 }, (_, frame) => frame / 30);
  return { times, values: times.flatMap(valueAt) };
}

async function textured() {
  const builder = new AssetBuilder();
  const slot = async (painter) => ({ index: builder.addTexture({ image: await pngOf(128, painter) }) });
  const wave = (at) => Math.sin((Math.PI * at) / 8);
  const packed = await slot((x, y) => [255 - x, 70 + y + 9 * Math.sin(x * y), x % 64 < 32 ? 255 : 0]);
  const material = builder.addMaterial({
    pbrMetallicRoughness: {
      baseColorTexture: await slot((x, y) => [
        ...photo(x / 4, y / 4),
        Math.hypot(x - 16, y - 64) < 12 ? 0 : 255,
      ]),
      metallicRoughnessTexture: packed,
    },
    occlusionTexture: packed,
    normalTexture: await slot((x, y) => [128 + 60 * wave(x), 128 + 60 * wave(y), 230 + 4 * Math.sin(x * y)]),
    emissiveTexture: await slot(() => [90, 20, 0]),
    emissiveFactor: [1, 1, 1],
    alphaMode: 'MASK',
    doubleSided: true,
  });
  builder.addNode({ mesh: builder.addMesh({ primitives: [{ ...lathe(24, vase), material }] }) });
  return builder.build();
}

function skinned() {
  const builder = new AssetBuilder();
  const armature = builder.addNode({ scale: [0.01, 0.01, 0.01] });
  const shoulder = builder.addNode({ scale: [100, 100, 100] }, armature);
  const elbow = builder.addNode({ translation: [0, 1, 0] }, shoulder);
  const weights = (v) => {
    const bent = Math.min(Math.max(4 * v - 1.5, 0), 1);
    return { JOINTS_0: [0, 1, 0, 0], WEIGHTS_0: [1 - bent, bent, 0, 0] };
  };
  const primitives = [
    { ...lathe(20, () => 0.2, weights), material: paint(builder, [0.8, 0.1, 0.1, 1]) },
    {
      ...lathe(20, (v) => 0.19 + 0.08 * Math.sin(25 * v), weights),
      material: paint(builder, [0.9, 0.7, 0.2, 1], 0.3, 1),
    },
  ];
  builder.addNode({
    mesh: builder.addMesh({ primitives }),
    skin: builder.addSkin({ joints: [shoulder, elbow] }),
  });
  const bend = track((time) => [0, 0, Math.sin(0.5 * time), Math.cos(0.5 * time)]);
  builder.addAnimation({ channels: [{ node: elbow, path: 'rotation', ...bend }] });
  return builder.build();
}

function morphed() {
  const builder = new AssetBuilder();
  const [plain, ...shapes] = [() => 0.4, vase, (v) => 0.4 + 0.5 * Math.max(v - 0.7, 0)].map((radiusAt) =>
    lathe(24, radiusAt),
  );
  const delta = ({ attributes }, name) =>
    attributes[name].map((value, at) => value - plain.attributes[name][at]);
  const targets = shapes.map((shape) => ({
    POSITION: delta(shape, 'POSITION'),
    NORMAL: delta(shape, 'NORMAL'),
  }));
  const material = paint(builder, [0.1, 0.4, 0.8, 1]);
  const node = builder.addNode({ mesh: builder.addMesh({ primitives: [{ ...plain, targets, material }] }) });
  builder.addAnimation({
    channels: [{ node, path: 'weights', ...track((time) => [Math.sin(time), time / 2]) }],
  });
  return builder.build();
}

function instanced() {
  const builder = new AssetBuilder();
  const material = paint(builder, [0.2, 0.7, 0.3, 1]);
  const mesh = builder.addMesh({ primitives: [{ ...lathe(24, vase), material }] });
  const turntable = builder.addNode({ translation: [5, 0, 0] });
  for (let at = 0; at < 16; at++) {
    const node = {
      mesh,
      translation: [2 * (at % 4), 0, 2 * (at >> 2)],
      rotation: [Math.sin(at / 20), 0, 0, Math.cos(at / 20)],
      scale: [at % 3 ? 1 : -1, 0.5 + at / 16, 1],
    };
    builder.addNode(node, turntable);
  }
  const turn = track((time) => [0, Math.sin(time / 8), 0, Math.cos(time / 8)]);
  builder.addAnimation({ channels: [{ node: turntable, path: 'rotation', ...turn }] });
  return builder.build();
}

export const MODELS = { textured, skinned, morphed, instanced };
