import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seeded } from '../support/random.js';
import { parseBytes } from '../support/read-model.js';

const floatOf = (bits) => new Float32Array(Uint32Array.of(bits).buffer)[0];

async function parseAll(texts) {
  const { positions } = await parseBytes('obj', texts.map((text) => `v ${text} 0 0\n`).join(''));
  return Array.from(positions.filter((_, at) => at % 3 === 0));
}

/** The exact value of a float32, in units of 2^-150, so that halfway points are whole too. */
function unitsOf(bits) {
  const [exponent, fraction] = [BigInt(bits >>> 23), BigInt(bits & 0x7fffff)];
  return exponent === 0n ? 2n * fraction : (fraction + 0x800000n) << exponent;
}

/** The float32 nearest to digits × 10^exponent, by exact arithmetic. */
function nearestFloat(digits, exponent) {
  const [top, bottom] = [
    (digits << 150n) * 10n ** BigInt(Math.max(exponent, 0)),
    10n ** BigInt(Math.max(-exponent, 0)),
  ];
  let bits = 0;
  for (let step = 2 ** 30; step >= 1; step /= 2) if (unitsOf(bits + step) * bottom <= top) bits += step;
  const excess = 2n * top - (unitsOf(bits) + unitsOf(bits + 1)) * bottom;
  return floatOf(excess > 0n || (excess === 0n && bits % 2 === 1) ? bits + 1 : bits);
}

async function expectCorrectRounding(cases) {
  const texts = cases.map(([digits, exponent], at) => {
    const text = String(digits);
    const point = at % (text.length + 1);
    return `${text.slice(0, point)}.${text.slice(point)}e${exponent + text.length - point}`;
  });
  expect(await parseAll(texts)).toEqual(cases.map(([digits, exponent]) => nearestFloat(digits, exponent)));
}

test('any digits are rounded correctly', async () => {
  const number = fc.tuple(
    fc.bigInt(0n, 10n ** 22n),
    fc.integer({ min: 0, max: 21 }),
    fc.integer({ min: -66, max: 15 }),
  );
  const cases = fc
    .sample(number, seeded(3000))
    .map(([digits, cut, exponent]) => [digits / 10n ** BigInt(cut), exponent]);
  await expectCorrectRounding(cases);
});

test('numbers at and beside halfway between two floats are rounded correctly', async () => {
  const cases = fc.sample(fc.noBias(fc.integer({ min: 0, max: 0x7f7ffffd })), seeded(400)).flatMap((bits) => {
    const halfway = ((unitsOf(bits) + unitsOf(bits + 1)) / 2n) * 5n ** 150n;
    const cutTo = (length) => {
      const dropped = Math.max(String(halfway).length - length, 0);
      return [0n, 1n].map((more) => [halfway / 10n ** BigInt(dropped) + more, dropped - 150]);
    };
    return [[halfway, -150], [halfway + 1n, -150], [halfway - 1n, -150], ...[15, 16, 17, 19].flatMap(cutTo)];
  });
  await expectCorrectRounding(cases);
});

test('every spelling of a number is read', async () => {
  const spellings = {
    '1': 1,
    '+2.': 2,
    '-.5': -0.5,
    '-0': -0,
    '1,5': 1.5,
    '2.e1': 20,
    '.8e-001': Math.fround(0.08),
    '25E+02': 2500,
    '0.000000000000000000000025e22': 0.25,
    '00000000000000000000000007': 7,
    '1e-999999999999999999999': 0,
    '16777217': 16777216,
    '16777217.00000000001': 16777218,
    '3.4028235e38': floatOf(0x7f7fffff),
  };
  expect(await parseAll(Object.keys(spellings))).toEqual(Object.values(spellings));
});

test.each(['nan', '-NaN', 'nan(ind)', 'inf', '-Infinity', '1.#INF', '-1.#IND00', '1.#QNAN', '1e39'])(
  '%s is not finite, so its point is left out',
  async (text) => {
    const { primitives, warnings } = await parseBytes('obj', `v ${text} 0 0\n`);
    expect([primitives.length, warnings[0].code]).toEqual([0, 'NON_FINITE_VERTEX']);
  },
);
