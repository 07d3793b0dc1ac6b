// The camera of a thumbnail, in the terms of browser.js, so that three.js can draw the same picture.
import { mat4, vec3 } from 'gl-matrix';

/** `load` imports a module of the library by its path, such as 'index.js', from lib/ or from dist/. */
export async function cameraOfThumbnail(load, input, options = {}) {
  const [{ open }, { freezePose }, { settingsOf }, { frame }, { Scene }] = await Promise.all(
    ['index', 'animation/index', 'thumbnail/index', 'thumbnail/render', 'thumbnail/scene'].map((name) =>
      load(`${name}.js`),
    ),
  );
  const asset = await open(input);
  try {
    const settings = settingsOf(options);
    const scene = await Scene.of(await freezePose(asset, options), undefined, new AbortController().signal);
    const { camera } = await frame(scene, settings);
    const toWorld = mat4.invert([], camera.view);
    return {
      position: vec3.transformMat4([], [0, 0, 0], toWorld),
      target: vec3.transformMat4([], [0, 0, -1], toWorld),
      up: toWorld.slice(4, 7),
      fov: (360 / Math.PI) * Math.atan(settings.height / 2 / camera.focalLength),
    };
  } finally {
    await asset.close();
  }
}
