export default async function seeds() {
  const uri = `data:application/octet-stream;base64,${Buffer.from('any carnal pleasure?>>~').toString('base64')}`;
  const document = {
    asset: { version: '2.0', generator: 'é\n"🦊"' },
    nodes: [{ children: [1, 2], translation: [-0.5, 1e21, 0] }, {}, { extras: [true, false, null, [[]]] }],
    buffers: [{ uri }, { uri: 'a.bin' }],
    images: { named: { uri: uri.replace('YW55', '%59W55') } },
  };
  const compact = JSON.stringify(document);
  const texts = [
    Buffer.from(compact),
    Buffer.from(
      `\ufeff${JSON.stringify(document, null, '\t').replaceAll('/', '\\/').replaceAll('=', '\\u003d')}`,
    ),
    Buffer.from(`\ufeff${compact}`, 'utf16le'),
    Buffer.from(compact, 'utf16le').swap16(),
  ];
  return texts.flatMap((text) =>
    [1, 200].map((pieceBytes) => Buffer.concat([Uint8Array.of(pieceBytes), text])),
  );
}
