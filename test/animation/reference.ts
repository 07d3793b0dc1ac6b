// Posed vertices as three.js works them out on the CPU.
import { Logger, NodeIO } from '@gltf-transform/core';
import { ALL_EXTENSIONS } from '@gltf-transform/extensions';
import draco3d from 'draco3d';
import { MeshoptDecoder } from 'meshoptimizer';
import { AnimationMixer, LoopOnce, Mesh, Quaternion, Vector3 } from 'three';
import { GLTFLoader } from 'three/addons/loaders/GLTFLoader.js';

const io = new NodeIO()
  .setLogger(new Logger(Logger.Verbosity.SILENT))
  .setStrictResources(false)
  .registerExtensions(ALL_EXTENSIONS)
  .registerDependencies({
    'draco3d.decoder': await draco3d.createDecoderModule(),
    'meshopt.decoder': MeshoptDecoder,
  });

/** Without a browser, three.js can load neither files, images nor Draco; so it gets a plain GLB. */
export async function loadInThree(path) {
  const document = await io.read(path);
  const root = document.getRoot();
  for (const property of [...root.listTextures(), ...root.listExtensionsUsed()]) property.dispose();
  // By the specification, a joint acts through its world transform. three.js has none for those outside the scene.
  for (const joint of root.listSkins().flatMap((skin) => skin.listJoints())) {
    if (!joint.getParentNode()) root.getDefaultScene()?.addChild(joint);
  }
  const [buffer, ...others] = root.listBuffers();
  for (const accessor of root.listAccessors()) accessor.setBuffer(buffer);
  for (const other of others) other.dispose();
  const gltf = await new GLTFLoader().parseAsync((await io.writeBinary(document)).slice().buffer, '');
  for (const track of gltf.animations.flatMap(({ tracks }) => tracks)) normalizeRotations(track);
  return gltf;
}

/** The specification has rotations be unit quaternions. three.js lets a rounded one, such as 0.707, scale the mesh. */
function normalizeRotations({ name, times, values }) {
  if (!name.endsWith('.quaternion') || values.length !== 4 * times.length) return;
  for (let at = 0; at < values.length; at += 4)
    new Quaternion().fromArray(values, at).normalize().toArray(values, at);
}

/** World positions, one array for each instance of a primitive. */
export function verticesInThree({ scene, animations }, animation?, time = 0) {
  const mixer = new AnimationMixer(scene);
  if (animation !== undefined) {
    mixer.clipAction(animations[animation]).setLoop(LoopOnce, 1).play().clampWhenFinished = true;
    mixer.setTime(time);
  }
  scene.updateMatrixWorld(true);
  const instances = [];
  scene.traverse((object) => {
    if (!object.geometry) return;
    const { count } = object.geometry.attributes.position;
    const positions = new Float64Array(3 * count);
    const vertex = new Vector3();
    for (let i = 0; i < count; i++) {
      (object.getVertexPosition ?? Mesh.prototype.getVertexPosition).call(object, i, vertex);
      vertex.applyMatrix4(object.matrixWorld).toArray(positions, 3 * i);
    }
    instances.push(positions);
  });
  mixer.stopAllAction();
  return instances;
}
