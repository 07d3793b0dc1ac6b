// What all objects of a glTF document have in common.

/** Two numbers. */
export type Vec2 = [number, number];
/** Three numbers. */
export type Vec3 = [number, number, number];
/** Four numbers. */
export type Vec4 = [number, number, number, number];

/** Any object of the document. `Known` types the extensions that meshlode knows there; others are kept. */
export interface GltfProperty<Known extends object = object> {
  extensions?: Known & Record<string, unknown>;
  extras?: unknown;
}

/** An object that may have a name. Names need not be unique. */
export interface GltfNamed<Known extends object = object> extends GltfProperty<Known> {
  name?: string;
}
