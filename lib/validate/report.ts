import type { Place } from '../errors.js';

/** One finding about a file. */
export interface ValidationIssue extends Place {
  /** Only errors make a file invalid. */
  severity: 'error' | 'warning' | 'info';
  /** Who found it: Khronos's glTF validator, or meshlode while it read and decoded the file. */
  source: 'gltf-validator' | 'meshlode';
  /** One of the validator's codes, or of meshlode's error and warning codes. */
  code: string;
  /** It has no control characters, so it is safe to print. */
  message: string;
}

/** What `validate` found. */
export interface ValidationReport {
  /** Of this shape. */
  version: 1;
  /** Whether no issue is an error. */
  valid: boolean;
  /** Such as `glb` or `obj`; null if the file could not be told or opened. */
  format: string | null;
  /** The version of Khronos's validator; null if it did not check the file, in which case an issue says why. */
  validator: string | null;
  /** Errors first, then warnings. */
  issues: ValidationIssue[];
  /** Whether the validator found more issues than `limits.maxWarnings`, and the least severe are left out. */
  truncated: boolean;
}

const SEVERITIES: readonly ValidationIssue['severity'][] = ['error', 'warning', 'info'];

export function bySeverity(a: ValidationIssue, b: ValidationIssue): number {
  return SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity);
}
