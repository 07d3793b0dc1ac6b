// Runs in the page of browser.js: a plain three.js viewer.
import * as THREE from 'three';
import { RoomEnvironment } from 'three/addons/environments/RoomEnvironment.js';
import { MeshoptDecoder } from 'three/addons/libs/meshopt_decoder.module.js';
import { DRACOLoader } from 'three/addons/loaders/DRACOLoader.js';
import { GLTFLoader } from 'three/addons/loaders/GLTFLoader.js';
import { KTX2Loader } from 'three/addons/loaders/KTX2Loader.js';

const LIBRARIES = '/modules/three/examples/jsm/libs';

export const renderer = new THREE.WebGLRenderer({ alpha: true, antialias: true });
renderer.toneMapping = THREE.NeutralToneMapping;

/** With Draco, meshopt and KTX2. */
export const loader = new GLTFLoader()
  .setDRACOLoader(new DRACOLoader().setDecoderPath(`${LIBRARIES}/draco/`))
  .setKTX2Loader(new KTX2Loader().setTranscoderPath(`${LIBRARIES}/basis/`).detectSupport(renderer))
  .setMeshoptDecoder(MeshoptDecoder);

const environments = new Map();

/** An empty scene, lit by RoomEnvironment. A small `size` is quicker, and blurs only what mirrors show. */
export function litScene(size = 64) {
  if (!environments.has(size)) {
    const generator = new THREE.PMREMGenerator(renderer);
    environments.set(size, generator.fromScene(new RoomEnvironment(), 0.04, 0.1, 100, { size }).texture);
  }
  return Object.assign(new THREE.Scene(), { environment: environments.get(size) });
}

/** What `picture` in browser.js expects back. */
export function snapshot(scene, camera, width, height) {
  renderer.setSize(width, height, false);
  renderer.render(scene, camera);
  const context = new OffscreenCanvas(width, height).getContext('2d', { willReadFrequently: true });
  context.drawImage(renderer.domElement, 0, 0);
  const { data } = context.getImageData(0, 0, width, height);
  let text = '';
  for (let at = 0; at < data.length; at += 8192) text += String.fromCharCode(...data.subarray(at, at + 8192));
  return { width, height, base64: btoa(text), draws: renderer.info.render.calls };
}

function cameraAround({ center, radius }) {
  const position = new THREE.Vector3(0.52, 0.42, 0.74).multiplyScalar(4 * radius).add(center);
  return { position: position.toArray(), target: center.toArray(), fov: 30 };
}

function dispose(object) {
  object.geometry?.dispose();
  for (const value of Object.values(object.material ?? {})) if (value?.isTexture) value.dispose();
}

/**
 * `camera` is `{ position, target, up?, fov }`, with the vertical field of view in degrees. By default it looks at
 * the whole model; it comes back with the picture, so that another model can be seen from the same place.
 * With `time`, the model is posed by the animation of index `animation`. `background` is a CSS colour.
 */
export async function draw(url, options) {
  const { width = 256, height = width, animation = 0, time, environmentSize, background } = options;
  const gltf = await loader.loadAsync(url);
  const scene = litScene(environmentSize).add(gltf.scene);
  if (background) scene.background = new THREE.Color(background);
  if (time !== undefined) {
    const mixer = new THREE.AnimationMixer(gltf.scene);
    mixer.clipAction(gltf.animations[animation]).setLoop(THREE.LoopOnce).play().clampWhenFinished = true;
    mixer.setTime(time);
  }
  scene.updateMatrixWorld(true);
  const sphere = new THREE.Box3().setFromObject(gltf.scene, true).getBoundingSphere(new THREE.Sphere());
  const view = options.camera ?? cameraAround(sphere);

  const distance = sphere.center.distanceTo(new THREE.Vector3(...view.position));
  const near = Math.max(distance - 1.1 * sphere.radius, distance / 1000);
  const camera = new THREE.PerspectiveCamera(view.fov, width / height, near, distance + 2 * sphere.radius);
  camera.position.fromArray(view.position);
  camera.up.fromArray(view.up ?? [0, 1, 0]);
  camera.lookAt(...view.target);
  const picture = snapshot(scene, camera, width, height);
  scene.traverse(dispose);
  return { ...picture, camera: view };
}
