import type { Asset } from '../../asset/asset.js';
import { entry, type PrimitiveRef, primitiveAt } from '../../asset/parts.js';
import type { GltfAttributes } from '../../gltf/types.js';
import { Component } from '../../native/geometry.js';
import { dequantizeGeometry } from '../../native/reshape.js';
import { defineStep, type Step, withTransforms } from '../step.js';

const isGeometric = (semantic: string): boolean => /^(POSITION|NORMAL|TANGENT|TEXCOORD_\d+)$/.test(semantic);

/**
 * Converts positions, normals, tangents and UVs to floats, so that KHR_mesh_quantization is not needed.
 *
 * @example
 * await save(await steps.dequantize(asset), 'out.glb');
 */
export const dequantize: Step = defineStep(
  { name: 'dequantize', description: 'store positions, normals, tangents and UVs as floats', options: {} },
  (asset: Asset) => {
    const { gltf } = asset;
    const hasIntegers = (attributes: GltfAttributes): boolean =>
      Object.entries(attributes).some(
        ([semantic, index]) =>
          entry(gltf.accessors, index).componentType !== Component.FLOAT32 && isGeometric(semantic),
      );
    const treatmentOf = (ref: PrimitiveRef): string | undefined => {
      const { attributes, targets = [] } = primitiveAt(gltf, ref);
      return hasIntegers(attributes) || targets.some(hasIntegers) ? '' : undefined;
    };
    return withTransforms(
      asset,
      [(geometry, _ref, signal) => dequantizeGeometry(geometry, isGeometric, signal)],
      treatmentOf,
    );
  },
);
