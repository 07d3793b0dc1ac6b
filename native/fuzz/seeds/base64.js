export default async function seeds() {
  return [100, 49_152].flatMap((length) => {
    const text = Buffer.from(Uint8Array.from({ length }, (_, i) => i * 251)).toString('base64');
    const spellings = [
      text,
      encodeURIComponent(text),
      text.replaceAll('/', '\\/').replaceAll('+', '\\u002B'),
      text.replace(/.{76}/g, '$&\\n'),
    ];
    const range = Buffer.from(Uint16Array.of(7, length - 7).buffer);
    return spellings.map((spelling) => Buffer.concat([range, Buffer.from(spelling)]));
  });
}
