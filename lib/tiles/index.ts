import type { Asset } from '../asset/asset.js';
import { checkCallOptions } from '../context.js';
import { checkArgument, type Warning } from '../errors.js';
import type { OpenOptions } from '../formats/format.js';
import { withAsset } from '../formats/open.js';
import type { FileSystem } from '../io/file-system.js';
import { locationOf } from '../io/location.js';
import type { Input } from '../io/model-files.js';
import { joinPath } from '../io/paths.js';
import { withoutSecrets } from '../io/uri.js';
import { lazy } from '../lazy.js';
import type { makeTileset, TilesetFigures } from './make.js';
import { type TilingOptions, tilingOf } from './options.js';

const makers = lazy(() => import('./make.js'));
const folders = lazy(() => import('./folder.js'));

export const tileInto: typeof makeTileset = async (...call) => (await makers()).makeTileset(...call);

/** For `tile`. `fs` is where the input's path leads, and the folder's too unless `outputFs` is set. */
export interface TileOptions extends OpenOptions, TilingOptions {
  /** Where the folder's path leads. It needs `create`. */
  outputFs?: FileSystem;
}

/** What `tile` wrote. */
export interface Tiled extends TilesetFigures {
  /** The path or URL of tileset.json. */
  tileset: string;
  /** Of all files together. */
  bytes: number;
  warnings: Warning[];
}

/**
 * Turns a model of any size into 3D Tiles with levels of detail, in bounded memory. tileset.json appears last, and
 * until then an earlier tileset in the folder stays whole. An Asset that is passed in stays open.
 *
 * @example
 * await tile('city.obj', 'city/', { up: 'z' });
 */
export async function tile(
  input: Input | Asset,
  folder: string | URL,
  options: TileOptions = {},
): Promise<Tiled> {
  checkCallOptions(options);
  const settings = tilingOf(options);
  const location = await locationOf(folder, { fs: options.outputFs ?? options.fs });
  checkArgument(
    location.fs.create !== undefined,
    'the folder',
    'a place where files can be written',
    withoutSecrets(location.path),
  );
  const { TileFolder, TILESET_FILE } = await folders();
  return withAsset(input, options, (asset) =>
    asset.run(options, async (signal) => {
      const files = await TileFolder.open(location, signal);
      try {
        const { text, figures } = await tileInto(asset, settings, files.put, {
          signal,
          onProgress: options.onProgress,
        });
        const bytes = (await files.files()).reduce((sum, { size }) => sum + size, Buffer.byteLength(text));
        await files.commit(text);
        return {
          tileset: joinPath(location.path, TILESET_FILE),
          ...figures,
          bytes,
          warnings: [...asset.warnings],
        };
      } catch (error) {
        await files.discard();
        throw error;
      }
    }),
  );
}
