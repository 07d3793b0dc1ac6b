import { ARRAY_TYPES, COMPONENT_COUNTS, type ComponentType, type ElementType } from '../native/geometry.js';

/** The stored size of one element. The columns of a matrix start at multiples of four bytes. */
export function elementByteLength(type: ElementType, componentType: ComponentType): number {
  const size = ARRAY_TYPES[componentType].BYTES_PER_ELEMENT;
  if (type === 'MAT2') return 2 * Math.max(2 * size, 4);
  if (type === 'MAT3') return 3 * 4 * Math.ceil((3 * size) / 4);
  return COMPONENT_COUNTS[type] * size;
}
