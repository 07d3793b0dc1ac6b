// The OBJ, STL and PLY files of the corpus on which three.js and assimp do not agree.
import { expect, test } from 'vitest';
import { inspect } from '../../lib/index.js';
import { corpusFiles, corpusPath, describeCorpus, expectedFigures } from '../support/corpus.js';
import { expectFigures } from '../support/figures.js';
import { readModel } from '../support/read-model.js';

const cube = (low, high) => ({
  triangles: 12,
  bounds: { min: Array(3).fill(low), max: Array(3).fill(high) },
  area: 6 * (high - low) ** 2,
});
const leadingDots = { triangles: 1, bounds: { min: [0.08, -70, -5.532511], max: [0.940448, 1, 5.89614] } };

const ANSWERS = {
  'assimp/OBJ/box_UTF16BE.obj': cube(-0.5, 0.5),
  // Six quads, beside lines and points.
  'assimp/OBJ/testmixed.obj': cube(-0.5, 0.5),
  // Only "end_header" ends in CRLF.
  'assimp/PLY/cube_binary_header_with_RN_newline.ply': cube(0, 1),
  // The byte after the header's line feed is another, and belongs to the first number.
  'assimp/PLY/cube_binary_starts_with_nl.ply': { triangles: 12 },
  // The vertices declare a list that no row has; nothing is lost by reading them as points.
  'assimp/PLY/issue623.ply': {
    triangles: 0,
    bounds: { min: [4.188113, -2.321275, -0.927566], max: [7.941798, 1.43241, 2.826117] },
  },
  'assimp/STL/triangle_with_empty_solid.stl': { triangles: 1, area: 2 },
  // The fourth number weighs curves, and divides nothing.
  'tinyobjloader/cube-vertex-w-component.obj': cube(0, 2),
  // Indices start at 1, and a guess at what 0 means could silently give another shape.
  'tinyobjloader/issue-140-zero-face-idx.obj': { code: 'INVALID_OBJ', line: 16 },
  'tinyobjloader/issue-356-leading-spaces-newmtl.obj': { triangles: 0, bounds: null },
  'tinyobjloader/leading-decimal-dot-issue-201.obj': leadingDots,
  'tinyobjloader/leading-zero-in-exponent-notation-issue-210.obj': leadingDots,
  'tinyobjloader/pbr-mat-ext.obj': { triangles: 2, area: (559.2 * (552.8 + 549.6)) / 2 },
  // The Cornell box, less the quad of its floor, whose four corners are not finite.
  'tinyobjloader/test-nan.obj': { triangles: 34, bounds: { min: [0, 0, 0], max: [556, 548.8, 559.2] } },
};

describeCorpus('corpus files without a row', () => {
  test('each has an answer here', () => {
    expect(corpusFiles(/\.(obj|stl|ply)$/i).filter((name) => !expectedFigures[name])).toEqual(
      Object.keys(ANSWERS),
    );
  });

  test.each(Object.entries(ANSWERS))('%s', async (name, answer) => {
    if (answer.code) await expect(inspect(corpusPath(name))).rejects.toMatchObject(answer);
    else expectFigures(await inspect(corpusPath(name)), answer);
  });

  test('the cube that starts with a line feed has two values on each axis', async () => {
    const [{ corners }] = (await readModel(corpusPath('assimp/PLY/cube_binary_starts_with_nl.ply')))
      .primitives;
    expect([0, 1, 2].map((axis) => new Set(corners().map((corner) => corner[axis])).size)).toEqual([2, 2, 2]);
  });
});
