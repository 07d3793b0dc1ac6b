export type Axis = 'x' | 'y' | 'z';

/** How `steps.transform` places the scenes. */
export interface TransformOptions {
  /** Multiplies all lengths. The default is 1. */
  scale?: number;
  /** Moves the middle of the default scene's bounds to the origin. The default is false. */
  center?: boolean;
  /** The axis that points up in the model now. The default is `'y'`, as in glTF. */
  up?: Axis;
  /** The axis that is to point up. The default is `'y'`. */
  newUp?: Axis;
}
