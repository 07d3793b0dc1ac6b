// The materials that an OBJ file uses, added to its document.
import type { Draft } from '../../edit/draft.js';
import { quote } from '../../errors.js';
import type { NameDecoder } from '../../io/names.js';
import type { FormatInput } from '../format.js';
import { decodeName } from '../shared/text.js';
import { Textures } from '../shared/textures.js';
import { Libraries } from './libraries.js';
import { toPbr } from './pbr.js';

export class Materials {
  readonly #indices = new Map<string, number>();
  /** By index. */
  readonly #names: Uint8Array[] = [];
  readonly #textures: Textures;

  private constructor(
    private readonly input: FormatInput,
    private readonly draft: Draft,
    private readonly libraries: Libraries,
  ) {
    this.#textures = new Textures(input, draft);
  }

  /** Takes the texts of the `mtllib` and `usemtl` statements. */
  static async read(
    input: FormatInput,
    draft: Draft,
    statements: Uint8Array[],
    wanted: Uint8Array[],
  ): Promise<Materials> {
    const libraries = new Libraries(input, wanted);
    await libraries.read(statements);
    return new Materials(input, draft, libraries);
  }

  /**
   * Without a name, adds the model's only material, if it has one. glTF forbids textures on a primitive without UVs,
   * so that gets a plain copy of a textured material.
   */
  async add(wanted: Uint8Array | undefined, hasUvs: boolean): Promise<number | undefined> {
    const { input, libraries } = this;
    const definition = libraries.definitionOf(wanted);
    const bytes = wanted ?? definition?.bytes;
    if (bytes === undefined) return undefined;
    const name = decodeName(bytes);
    if (wanted === undefined)
      input.warn('GUESSED_MATERIAL', `there is no usemtl, so all gets the only material, ${quote(name)}`);
    if (definition === undefined && !libraries.areIncomplete)
      input.warn('MISSING_MATERIAL', `no library defines the material ${quote(name)}`);
    const { material, textured } = await toPbr(definition, hasUvs, this.#textures, input);
    const key = `${textured} ${name}`;
    const index =
      this.#indices.get(key) ?? this.draft.add('materials', name ? { name, ...material } : material);
    this.#indices.set(key, index);
    this.#names[index] = bytes;
    return index;
  }

  /** That of the only material, if there is just one. The OBJ file need not have it. */
  get ownNames(): Uint8Array[] {
    const bytes = this.libraries.definitionOf(undefined)?.bytes;
    return bytes ? [bytes] : [];
  }

  /** Makes the names readable, once their code page can be told. */
  name(decode: NameDecoder): void {
    for (const [index, material] of (this.draft.gltf.materials ?? []).entries()) {
      if (material.name && /[^ -~]/.test(material.name)) material.name = decode(this.#names[index]);
    }
  }
}
