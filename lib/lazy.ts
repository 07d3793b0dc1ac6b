import { locate, MeshlodeError } from './errors.js';

/**
 * A module that is loaded on first use: `const writer = lazy(() => import('…'))`, then `await writer()`.
 * It keeps the promise, as even an `import()` of a loaded module costs as much as reading a small file.
 */
export function lazy<Module>(load: () => Promise<Module>): () => Promise<Module> {
  let loading: Promise<Module> | undefined;
  const fail = (error: unknown): never => {
    loading = undefined;
    throw locate(error);
  };
  return () => {
    loading ??= load().catch(fail);
    return loading;
  };
}

/** For `import('…').catch`: says what to do about a package that is not there. */
export function missing(advice: string): (cause: unknown) => never {
  return (cause) => {
    throw new MeshlodeError('MISSING_DEPENDENCY', advice, { cause });
  };
}
