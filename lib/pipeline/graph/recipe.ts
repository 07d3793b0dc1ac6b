import type { StepCall } from '../../steps/table.js';
import type { ThumbnailOptions } from '../../thumbnail/index.js';
import type { TilingOptions } from '../../tiles/options.js';
import { nodes } from './nodes.js';
import { Pipeline } from './pipeline.js';

/** What the flags of `meshlode batch` can ask for. */
export interface Recipe {
  steps?: readonly StepCall[];
  format?: string;
  embed?: boolean;
  ascii?: boolean;
  thumbnail?: Pick<ThumbnailOptions, 'width' | 'height' | 'format' | 'background' | 'shadow'>;
  tile?: TilingOptions;
  inspect?: boolean;
  validate?: boolean;
}

export function pipelineOf({
  steps = [],
  format,
  embed,
  ascii,
  thumbnail,
  tile,
  inspect,
  validate,
}: Recipe): Pipeline {
  const pipeline = new Pipeline();
  let { asset } = pipeline.add('source', nodes.open);
  for (const { step, options } of steps) {
    const name = step.definition.name as 'weld';
    ({ asset } = pipeline.add(name, nodes[name], { asset, ...options }));
  }
  const [main, ...artifacts] = [
    // What is worth tiling may well be too large for one file.
    (!tile || format !== undefined) && pipeline.add('model', nodes.save, { asset, format, embed, ascii }),
    tile && pipeline.add('tileset', nodes.tile, { asset, ...tile }),
    thumbnail && pipeline.add('thumbnail', nodes.thumbnail, { asset, ...thumbnail }),
    inspect && pipeline.add('metadata', nodes.inspect, { asset }),
    validate && pipeline.add('validation', nodes.validate, { strict: true }),
  ].flatMap((node) => (node ? node.artifact : []));
  pipeline.add('manifest', nodes.manifest, { main, artifacts: artifacts.length > 0 ? artifacts : undefined });
  return pipeline;
}
