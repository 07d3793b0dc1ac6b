import type { Collection, ObjectKind, Properties } from './shape.js';
import type { Gltf } from './types.js';

/**
 * Teaches meshlode a glTF extension, for one call. One with the name of a built-in extension replaces it.
 *
 * @example
 * const collider: Extension = {
 *   name: 'ACME_collider',
 *   properties: { node: { mesh: { type: 'reference', to: 'meshes', required: true } } },
 * };
 * await open('city.glb', { extensions: [collider] });
 */
export interface Extension<State = unknown> {
  /** As in `extensionsUsed`. */
  readonly name: string;
  /** What the extension's object holds, by the kind of object that it is attached to. */
  readonly properties?: Readonly<Partial<Record<ObjectKind, Properties>>>;
  /** An object that breaks `properties` is dropped with a warning, instead of failing the file. Default: false. */
  readonly lenient?: boolean;
  /**
   * Arrays of which the extension's object at the root needs every item, in its place: for instance because
   * it has an array that runs parallel to one. Steps neither remove nor merge those items.
   */
  readonly holds?: readonly Collection[];
  /** Runs when a file that uses the extension is opened, after the checks. Returns the state for that asset. */
  read?(context: ExtensionContext): State | Promise<State>;
  /** Runs before every glTF is written, and may change `context.gltf`, a copy. There is no state if `read` never ran. */
  write?(context: ExtensionContext, state: State | undefined): void | Promise<void>;
  /** Whether a document uses the extension even though no object names it. Default: false. */
  isUsed?(gltf: Gltf): boolean;
  /** Whether a document that uses the extension cannot be shown without it. Default: as the source said. */
  isRequired?(gltf: Gltf): boolean;
}

/** What the hooks of an extension work with. Places are JSON pointers. */
export interface ExtensionContext {
  /** The document that was read, or the copy that will be written. */
  readonly gltf: Gltf;
  /** That of the call, for a hook that takes long. */
  readonly signal: AbortSignal | undefined;
  /** Adds to the asset's warnings. Codes are in UPPER_SNAKE case. */
  warn(code: string, message: string, pointer?: string): void;
  /** Refuses the file, with the code INVALID_GLTF. */
  fail(message: string, pointer?: string): never;
}
