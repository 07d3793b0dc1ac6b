import type { OptionSpec } from '../step.js';

/** What the steps that rearrange a scene may lose. */
export interface NamingOptions {
  /** Leaves alone what has a name, so that an application can still find it. The default is false. */
  keepNames?: boolean;
}

export const KEEP_NAMES: OptionSpec = {
  type: 'boolean',
  default: false,
  description: 'leave alone the nodes that have a name',
};
