import type { Command } from 'commander';
import { withPlace } from '../errors.js';
import { type ValidationReport, validate } from '../index.js';
import { addModelCommand, type CommonFlags, parseAmount } from './flags.js';
import { setWork } from './session.js';

interface ValidateFlags extends CommonFlags {
  maxValidatorBytes?: number;
}

export function addValidate(program: Command): void {
  const command = addModelCommand(
    program,
    'validate',
    "check a model with Khronos's glTF validator, and by decoding all of it",
  ).option('--max-validator-bytes <bytes>', 'only decode a larger model (default: 256M)', parseAmount);
  setWork(command, async ([file], flags: ValidateFlags, { options, progress }) => {
    progress.begin('validate');
    // The report holds the warnings.
    const { maxValidatorBytes, quiet = false } = flags;
    const value = await validate(file, { ...options, onWarning: undefined, maxValidatorBytes });
    return { value, lines: describe(value, quiet), failed: !value.valid };
  });
}

function describe({ valid, validator, issues, truncated }: ValidationReport, quiet: boolean): string[] {
  const lines = issues
    .filter(({ severity }) => !quiet || severity === 'error')
    .map((issue) => `${issue.severity}: ${withPlace(issue.message, issue)} [${issue.code}]`);
  if (truncated && !quiet) lines.push('… and more');
  const counts = ['error', 'warning'].map((kind) => {
    const count = issues.filter(({ severity }) => severity === kind).length;
    return `${count} ${kind}${count === 1 ? '' : 's'}`;
  });
  const checks = validator ? `gltf-validator ${validator} and meshlode` : 'meshlode alone';
  return [...lines, `${valid ? 'valid' : 'invalid'}: ${counts.join(', ')} (checked by ${checks})`];
}
