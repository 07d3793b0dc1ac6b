import { checkCallOptions } from '../context.js';
import { checkArgument } from '../errors.js';
import type { OpenOptions } from '../formats/format.js';
import type { Input } from '../io/model-files.js';
import { lazy } from '../lazy.js';
import { MiB } from '../limits.js';
import type { ValidationReport } from './report.js';

const validator = lazy(() => import('./run.js'));

/** Those of `open`, and when to do without Khronos's validator. */
export interface ValidateOptions extends OpenOptions {
  /**
   * The validator holds a model and all its files in memory, so a larger one is only decoded. 0 turns the
   * validator off. The default is 256 MiB.
   */
  maxValidatorBytes?: number;
}

/**
 * Checks a model: glTF 2.0 with Khronos's validator, and every format by decoding all its data, compressed or
 * not. A bad file gives a report. It rejects only if the check could not be made: the input does not exist,
 * the storage failed, or the call was aborted.
 *
 * @example
 * const { valid, issues } = await validate('city.glb');
 * if (!valid) console.log(issues[0].message);
 */
export async function validate(input: Input, options: ValidateOptions = {}): Promise<ValidationReport> {
  checkCallOptions(options);
  const { maxValidatorBytes = 256 * MiB } = options;
  const isAmount = typeof maxValidatorBytes === 'number' && maxValidatorBytes >= 0;
  checkArgument(isAmount, 'maxValidatorBytes', 'a number from 0', maxValidatorBytes);
  return (await validator()).runValidation(input, maxValidatorBytes, options);
}
