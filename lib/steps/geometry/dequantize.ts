import { isDerived, type Operation } from '../../asset/derivation.js';
import { entry } from '../../asset/parts.js';
import { deriveIn } from '../../edit/derive.js';
import { Draft } from '../../edit/draft.js';
import type { GltfAttributes, GltfPrimitive } from '../../gltf/types.js';
import { Component } from '../../native/geometry.js';
import { dequantizeGeometry } from '../../native/reshape.js';
import { defineStep, type Step } from '../step.js';

const isGeometric = (semantic: string): boolean => /^(POSITION|NORMAL|TANGENT|TEXCOORD_\d+)$/.test(semantic);

/**
 * Converts positions, normals, tangents and UVs to floats, so that KHR_mesh_quantization is not needed.
 *
 * @example
 * await save(await steps.dequantize(asset), 'out.glb');
 */
export const dequantize: Step = defineStep(
  { name: 'dequantize', description: 'store positions, normals, tangents and UVs as floats', options: {} },
  async (asset, _options, signal) => {
    const { gltf } = asset;
    const hasIntegers = (attributes: GltfAttributes): boolean =>
      Object.entries(attributes).some(
        ([semantic, index]) =>
          entry(gltf.accessors, index).componentType !== Component.FLOAT32 && isGeometric(semantic),
      );
    const mayHaveIntegers = (primitive: GltfPrimitive): boolean =>
      isDerived(primitive) || [primitive.attributes, ...(primitive.targets ?? [])].some(hasIntegers);
    const draft = new Draft(asset, signal);
    await deriveIn(draft, (primitive) => (mayHaveIntegers(primitive) ? toFloats : undefined));
    return draft.toAsset();
  },
);

const toFloats: Operation = (geometry, signal) => dequantizeGeometry(geometry, isGeometric, signal);
