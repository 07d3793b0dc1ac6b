// Finds the materials that an OBJ file uses, in the libraries that it names.
import type { Draft } from '../../edit/draft.js';
import { quote } from '../../errors.js';
import type { GltfMaterial } from '../../gltf/types.js';
import type { ByteSource } from '../../io/byte-source.js';
import { checkLimit } from '../../limits.js';
import type { FormatInput } from '../format.js';
import { findFile, type RelatedFile, Textures } from '../shared/textures.js';
import { readStatements } from './mtl.js';
import { type Definition, isUnderstood, toPbr } from './pbr.js';

/** Reading MTL takes about this many times as long as decoding as many bytes. */
const MTL_BYTE_COST = 16;

export class Materials {
  /** Only those that faces use are kept. */
  readonly #definitions = new Map<string, Definition | undefined>();
  readonly #indices = new Map<string, number>();
  readonly #librariesRead = new Set<ByteSource>();
  readonly #textures: Textures;
  #bytesRead = 0;
  #lacksLibrary = false;

  constructor(
    private readonly input: FormatInput,
    private readonly draft: Draft,
  ) {
    this.#textures = new Textures(input, draft);
  }

  want(name: string): void {
    this.#definitions.set(name, undefined);
  }

  async readLibraries(text: string): Promise<void> {
    for (const name of await this.#namesIn(text)) {
      const file = await findFile(this.input, name);
      if (typeof file !== 'string') {
        await this.#read(file);
      } else {
        this.#lacksLibrary = true;
        this.input.warn('MISSING_MTL', `the material library ${quote(name)} is left out: ${file}`);
      }
    }
  }

  /** glTF forbids textures on a primitive without UVs, so that gets a plain copy of a textured material. */
  async add(name: string, hasUvs: boolean): Promise<number> {
    const definition = this.#definitions.get(name);
    if (definition === undefined && !this.#lacksLibrary) {
      this.input.warn('MISSING_MATERIAL', `no library defines the material ${quote(name)}`);
    }
    const { material, textured } = await toPbr(definition, hasUvs, this.#textures, this.input);
    const key = `${textured} ${name}`;
    const index =
      this.#indices.get(key) ?? this.draft.add('materials', name ? { name, ...material } : material);
    this.#indices.set(key, index);
    this.#declare(material);
    return index;
  }

  /** A `mtllib` statement may list several names, and a name may have spaces, escaped, quoted or bare. */
  async #namesIn(text: string): Promise<string[]> {
    const unescaped = (name: string): string => name.replaceAll('\\ ', ' ');
    if (/\.mtl$/i.test(text)) return text.split(/(?<=\.mtl)\s+/i).map(unescaped);
    if (text !== '' && typeof (await findFile(this.input, text)) !== 'string') return [text];
    return (text.match(/"[^"]*"|(?:\\ |\S)+/g) ?? []).map(unescaped);
  }

  #declare(material: GltfMaterial): void {
    const { pbrMetallicRoughness: pbr, normalTexture, emissiveTexture } = material;
    const holders = [
      material,
      pbr?.baseColorTexture,
      pbr?.metallicRoughnessTexture,
      normalTexture,
      emissiveTexture,
    ];
    const names = holders.flatMap((holder) => Object.keys(holder?.extensions ?? {}));
    const { gltf } = this.draft;
    if (names.length > 0) gltf.extensionsUsed = [...new Set(names.concat(gltf.extensionsUsed ?? []))].sort();
  }

  /** The first definition of a name counts. */
  async #read({ source, path, size }: RelatedFile): Promise<void> {
    if (this.#librariesRead.has(source) || this.#definitions.size === 0) return;
    this.#librariesRead.add(source);
    this.#bytesRead += size;
    const { limits, signal } = this.input;
    checkLimit(limits, 'maxDecodedBytes', MTL_BYTE_COST * this.#bytesRead, 'bytes for materials', {
      file: source.file,
    });
    let current: Definition | undefined;
    await readStatements(source, signal, (statement) => {
      const { keyword, text } = statement;
      if (keyword === 'newmtl') {
        const isWanted = this.#definitions.has(text) && this.#definitions.get(text) === undefined;
        current = isWanted ? { name: text, path, file: source.file, statements: new Map() } : undefined;
        if (current) this.#definitions.set(text, current);
      } else if (isUnderstood(keyword)) {
        current?.statements.set(keyword, statement);
      }
    });
  }
}
