import type { Asset } from '../asset/asset.js';
import { type Contents, summarizeContents } from '../asset/summary.js';
import type { ImageWeight, Weight } from '../asset/weigh.js';
import type { Warning } from '../errors.js';
import type { Input } from '../io/model-files.js';
import { lazy } from '../lazy.js';
import type { Bounds } from '../native/measure.js';
import type { OpenOptions } from './format.js';
import { withAsset } from './open.js';

const measurers = lazy(() => Promise.all([import('../asset/measure-scene.js'), import('../asset/weigh.js')]));

/** Those of `open`, and what to measure. */
export interface InspectOptions extends OpenOptions {
  /** The default is the document's default scene, else scene 0, else every root node, else every mesh once. */
  scene?: number;
  /** Reports only what the document tells, and reads no buffer or image of a glTF. The default is false. */
  quick?: boolean;
}

/** What `inspect` reports with `quick`: the counts are the document's claims, and the bounds may be loose. */
export interface QuickInspection extends Contents, Weight {
  /** The name of the format, such as `glb` or `obj`. */
  format: string;
  /** In the scene, each instance counted, degenerate ones too. */
  triangles: number;
  /** In the scene, each instance counted. */
  vertices: number;
  /** How many of those are Gaussian splats. Absent for a model without any. */
  splats?: number;
  /** In world space, without skins and morphs. Null for an empty scene. */
  bounds: Bounds | null;
  /** `name`, `uri` and `mimeType` are the document's. With `quick`, no image's header is read. */
  images: (Contents['images'][number] & ImageWeight)[];
  warnings: Warning[];
}

/** What `inspect` measured in the decoded data, and what the model holds. */
export interface Inspection extends QuickInspection {
  /** Of all triangles, in world space. */
  area: number;
}

/**
 * Measures a model in bounded memory, from its decoded positions and indices. Of an image it reads only
 * the header, beyond what `open` does. An Asset that is passed in stays open.
 *
 * @example
 * const { triangles, bounds } = await inspect('city.glb');
 */
export function inspect(
  input: Input | Asset,
  options?: InspectOptions & { quick?: false },
): Promise<Inspection>;
export function inspect(input: Input | Asset, options: InspectOptions): Promise<QuickInspection>;
export function inspect(input: Input | Asset, options: InspectOptions = {}): Promise<QuickInspection> {
  return withAsset(input, options, (asset) =>
    asset.run(options, async (signal) => {
      const [{ countSplats, estimateScene, measureScene }, { weigh }] = await measurers();
      const { scene, onProgress } = options;
      const figures = await (options.quick ? estimateScene : measureScene)(
        asset,
        { scene, onProgress },
        signal,
      );
      const splats = await countSplats(asset, { scene }, signal);
      const contents = await summarizeContents(asset, signal);
      const weight = await weigh(asset, options, signal);
      const images = contents.images.map((image, index) => ({ ...image, ...weight.images[index] }));
      return {
        format: asset.format,
        ...figures,
        ...splats,
        ...weight,
        ...contents,
        images,
        warnings: [...asset.warnings],
      };
    }),
  );
}
