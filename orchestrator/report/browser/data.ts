/** What the page was given, as page.ts packed it. */
export async function readData<Data>(): Promise<Data> {
  const text = atob(document.getElementById("data")!.textContent);
  const packed = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) packed[index] = text.charCodeAt(index);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  return (await new Response(stream).json()) as Data;
}
