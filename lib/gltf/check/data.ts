// Accessors lie within their views, and views within their buffers. All terms are safe integers from 0, so a
// sum or product that loses precision is still too large.

import { storedLayout } from '../../native/accessors.js';
import { Component, componentBytes, componentCount } from '../../native/geometry.js';
import { forEachWithPauses } from '../../tasks.js';
import type { ExtensionContext } from '../extension.js';
import type { GltfAccessor, GltfBufferView, GltfSparse } from '../types.js';

/** What is wrong with a range of a buffer, if anything. */
export function bufferRangeFault(
  { gltf }: ExtensionContext,
  { buffer, byteOffset = 0, byteLength }: Pick<GltfBufferView, 'buffer' | 'byteOffset' | 'byteLength'>,
): string | undefined {
  const size = gltf.buffers?.[buffer].byteLength ?? 0;
  const end = byteOffset + byteLength;
  return end <= size ? undefined : `the range ends at byte ${end}, but buffer ${buffer} has ${size} bytes`;
}

export async function checkBufferViews(report: ExtensionContext): Promise<void> {
  const { bufferViews = [] } = report.gltf;
  await forEachWithPauses(bufferViews, report.signal, (view, i) => {
    const fault = bufferRangeFault(report, view);
    if (fault) report.fail(fault, `/bufferViews/${i}`);
    const stride = view.byteStride;
    if (stride !== undefined && (stride === 0 || stride % 4 !== 0 || stride > 252)) {
      const message = `expected a stride that is a multiple of 4 from 4 to 252, not ${stride}`;
      report.warn('INVALID_STRIDE', message, `/bufferViews/${i}/byteStride`);
      if (stride === 0) delete view.byteStride;
    }
  });
}

export async function checkAccessors(report: ExtensionContext): Promise<void> {
  const { accessors = [], bufferViews = [] } = report.gltf;
  await forEachWithPauses(accessors, report.signal, (accessor, i) => {
    if (accessor.bufferView !== undefined) checkBase(report, accessor, bufferViews[accessor.bufferView], i);
    if (accessor.sparse) checkSparse(report, accessor, accessor.sparse, i);
    if (accessor.min) checkBound(report, accessor, 'min', i);
    if (accessor.max) checkBound(report, accessor, 'max', i);
    if (accessor.normalized && accessor.componentType === Component.FLOAT32) {
      report.warn('INVALID_VALUE', 'floats cannot be normalised', `/accessors/${i}/normalized`);
      delete accessor.normalized;
    }
  });
}

function checkBase(
  report: ExtensionContext,
  accessor: GltfAccessor,
  view: GltfBufferView,
  index: number,
): void {
  const { count, byteOffset = 0, componentType } = accessor;
  const { size, stride: packed } = storedLayout(accessor.type, componentType);
  const stride = view.byteStride ?? packed;
  if (stride < size) {
    const message = `elements of ${size} bytes do not fit the stride of buffer view ${accessor.bufferView}, ${stride}`;
    report.fail(message, `/accessors/${index}`);
  }
  const end = count === 0 ? byteOffset : byteOffset + stride * (count - 1) + size;
  if (end > view.byteLength) {
    const message = `${count} elements end at byte ${end}, but buffer view ${accessor.bufferView} has ${view.byteLength} bytes`;
    report.fail(message, `/accessors/${index}`);
  }
  const start = view.byteOffset ?? 0;
  if (((byteOffset | start) & 3) === 0) return;
  const alignment = componentBytes(componentType);
  if (byteOffset % alignment !== 0 || start % alignment !== 0) {
    report.warn(
      'MISALIGNED_ACCESSOR',
      `the data does not start at a multiple of ${alignment} bytes`,
      `/accessors/${index}`,
    );
  }
}

function checkSparse(
  report: ExtensionContext,
  accessor: GltfAccessor,
  sparse: GltfSparse,
  index: number,
): void {
  if (sparse.count === 0) {
    report.warn('INVALID_VALUE', 'the sparse data is empty', `/accessors/${index}/sparse/count`);
    delete accessor.sparse;
    return;
  }
  if (sparse.count > accessor.count) {
    const message = `${sparse.count} sparse elements are more than the accessor's ${accessor.count}`;
    report.fail(message, `/accessors/${index}/sparse/count`);
  }
  const checkPart = (part: 'indices' | 'values', size: number): void => {
    const { bufferView, byteOffset = 0 } = sparse[part];
    const available = report.gltf.bufferViews?.[bufferView].byteLength ?? 0;
    const end = byteOffset + sparse.count * size;
    if (end <= available) return;
    const message = `${sparse.count} sparse ${part} end at byte ${end}, but buffer view ${bufferView} has ${available} bytes`;
    report.fail(message, `/accessors/${index}/sparse/${part}`);
  };
  checkPart('indices', componentBytes(sparse.indices.componentType));
  checkPart('values', storedLayout(accessor.type, accessor.componentType).stride);
}

function checkBound(
  report: ExtensionContext,
  accessor: GltfAccessor,
  key: 'min' | 'max',
  index: number,
): void {
  const length = (key === 'min' ? accessor.min : accessor.max)?.length;
  const components = componentCount(accessor.type);
  if (length === components) return;
  report.warn('INVALID_VALUE', `expected ${components} numbers, not ${length}`, `/accessors/${index}/${key}`);
  delete accessor[key];
}
