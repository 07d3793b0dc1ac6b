import type { Asset } from '../asset/asset.js';
import { locate, MeshlodeError, type Place, type Warning } from '../errors.js';
import type { Format, FormatInput, OpenOptions } from '../formats/format.js';
import { glb, gltf } from '../formats/gltf/index.js';
import { withAsset } from '../formats/open.js';
import { type Input, nameOfInput } from '../io/model-files.js';
import { decodeEverything } from './decode.js';
import { isFaultOfFile } from './faults.js';
import { askValidator, skipped } from './khronos.js';
import { bySeverity, type ValidationIssue, type ValidationReport } from './report.js';

export async function runValidation(
  input: Input,
  maxValidatorBytes: number,
  options: OpenOptions,
): Promise<ValidationReport> {
  // An Asset is refused here: the validator needs the file.
  const name = nameOfInput(input);
  const validation = new Validation(maxValidatorBytes);
  try {
    await withAsset(input, { ...options, aroundRead: validation.watch.bind(validation) }, (asset) =>
      asset.run(options, (signal) => validation.check(asset, { ...options, signal })),
    );
  } catch (cause) {
    const error = locate(cause);
    const isInputMissing = error.code === 'NOT_FOUND' && error.file === name;
    if (isInputMissing || !isFaultOfFile(error)) throw error;
    validation.addFault(error);
  }
  return validation.report();
}

class Validation {
  readonly #issues: ValidationIssue[] = [];
  readonly #facts: Pick<ValidationReport, 'format' | 'validator' | 'truncated'> = {
    format: null,
    validator: null,
    truncated: false,
  };
  /** The file as `open` found it, if it is glTF or GLB: out of its archive, and confined. */
  #input: FormatInput | undefined;

  constructor(readonly mostBytes: number) {}

  /** A glTF that `read` refuses goes to the validator before `open` closes it. */
  async watch(format: Format, input: FormatInput, read: () => Promise<Asset>): Promise<Asset> {
    if (input.size === 0) {
      // Some formats have no header, so that nothing would pass for a model with no faces.
      this.#facts.format = format.name;
      throw new MeshlodeError('TRUNCATED', 'the file is empty', { file: input.files.main.file });
    }
    if (format !== glb && format !== gltf) return read();
    this.#input = input;
    this.#facts.format = format.name;
    try {
      return await read();
    } catch (cause) {
      const error = locate(cause);
      if (isFaultOfFile(error)) await this.#consultValidator([error], undefined);
      throw error;
    }
  }

  async check(asset: Asset, options: OpenOptions & { signal: AbortSignal }): Promise<void> {
    this.#facts.format = asset.format;
    const faults = await decodeEverything(asset, options);
    for (const fault of faults) this.addFault(fault);
    await this.#consultValidator(faults, asset);
    for (const warning of asset.warnings) this.#add('warning', warning);
  }

  addFault(error: MeshlodeError): void {
    this.#add('error', { ...placeOf(error), code: error.code, message: error.reason });
  }

  report(): ValidationReport {
    const issues = this.#issues.sort(bySeverity);
    return { version: 1, valid: issues[0]?.severity !== 'error', ...this.#facts, issues };
  }

  #add(severity: ValidationIssue['severity'], { code, message, ...place }: Warning): void {
    this.#issues.push({ severity, source: 'meshlode', code, message, ...place });
  }

  async #consultValidator(faults: MeshlodeError[], asset: Asset | undefined): Promise<void> {
    if (this.#input === undefined || asset?.parts.edition !== undefined) {
      const name = asset?.parts.edition ?? this.#facts.format;
      return void this.#issues.push(skipped(`it reads glTF 2.0 only, so this ${name} file was only decoded`));
    }
    // The validator knows no limits, and would try to do what the file asks.
    if (faults.some(({ code }) => code === 'LIMIT_EXCEEDED'))
      return void this.#issues.push(skipped('the file exceeds a limit'));

    const expectedBytes = asset?.gltf.buffers?.reduce((sum, { byteLength }) => sum + byteLength, 0) ?? 0;
    const format = this.#facts.format as string;
    const result = await askValidator(this.#input, { format, mostBytes: this.mostBytes, expectedBytes });
    if ('severity' in result) return void this.#issues.push(result);
    for (const issue of result.issues) this.#issues.push(issue);
    this.#facts.validator = result.version;
    this.#facts.truncated = result.truncated;
  }
}

function placeOf({ file, pointer, line, offset }: Place): Place {
  return Object.fromEntries(
    Object.entries({ file, pointer, line, offset }).filter(([, value]) => value !== undefined),
  );
}
