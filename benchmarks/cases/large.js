// Scenes past the walls of JavaScript loaders: what counts is memory, and that the event loop stays free.
import { digestInspection, digestPrimitives } from '../digest.js';
import { loader, meshlodeAlone } from '../peers/meshlode.js';
import * as scenes from '../scenes/gltf.js';

const alone = (name, title, scene, work, { digest, ...targets }) => ({
  name,
  title,
  scene,
  contenders: { meshlode: meshlodeAlone(work) },
  digest,
  targets: { delay: 50, ...targets },
});

const inspecting = (name, title, scene, rss) =>
  alone(name, title, scene, ({ inspect }, path) => inspect(path), { digest: digestInspection, rss });

async function streamWithoutRelease({ open }, path) {
  let vertices = 0;
  for await (const { attributes } of (await open(path)).primitives()) vertices += attributes.POSITION.count;
  return { vertices };
}

export default [
  inspecting('inspect-500mb', 'inspect, 469 MB', scenes.packed, 300),
  inspecting('inspect-5gb', 'inspect, 5 GB', scenes.fiveGigabytes, 300),
  inspecting('inspect-single-mesh', 'inspect, one mesh of 939 MB', scenes.singleMesh, 300),
  inspecting('inspect-embedded', 'inspect, 606 MB of base64', scenes.embedded, 300),
  inspecting('inspect-long-json', 'inspect, 600 MB of JSON', scenes.longJson),
  inspecting('inspect-small-meshes', 'inspect, 50,000 meshes', scenes.smallMeshes),
  inspecting('inspect-more-small-meshes', 'inspect, 500,000 meshes', scenes.moreSmallMeshes),
  alone('stream-5gb', 'every primitive of 5 GB, never released', scenes.fiveGigabytes, streamWithoutRelease, {
    rss: 400,
  }),
  alone('thumbnail-5gb', 'thumbnail, 5 GB', scenes.fiveGigabytes, ({ thumbnail }, path) => thumbnail(path), {
    digest: (png) => ({ bytes: png.length }),
    rss: 400,
  }),
  {
    name: 'more-small-meshes',
    title: '500,000 meshes, all held',
    scene: scenes.moreSmallMeshes,
    contenders: { meshlode: loader() },
    digest: digestPrimitives,
    targets: { delay: 50 },
  },
];
