// What a clone or a download leaves in place of a file, be it a model, a buffer or an image.

/** Enough to tell them by. */
export const FAILED_DOWNLOAD_HEAD_BYTES = 1024;

const SIGNATURES: readonly [RegExp, string][] = [
  [/^version https:\/\/(git-lfs|hawser)\./, 'a Git LFS pointer; fetch its content with "git lfs pull"'],
  [
    /^\s*(<!--[^>]*>\s*)*<(!doctype html|html|head|body)/i,
    'an HTML page; the download probably gave an error or login page',
  ],
  [/^\s*(<\?xml[^>]*>\s*)?<Error>/, 'an XML error response; the download probably failed'],
  [/^(40[0134]|429|50[0234]):? [A-Z]|^Not Found\s*$/, 'an HTTP error text; the download failed'],
];

/** The start of a file as text. */
export function headText(head: Uint8Array): string {
  return new TextDecoder().decode(head.subarray(0, FAILED_DOWNLOAD_HEAD_BYTES));
}

export function describeFailedDownload(head: Uint8Array): string | undefined {
  const text = headText(head);
  const match = SIGNATURES.find(([pattern]) => pattern.test(text));
  return match && `the file is ${match[1]}`;
}
