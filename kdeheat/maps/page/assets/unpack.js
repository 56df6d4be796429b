// Reads what packing.py wrote.

export const OUTSIDE = 0;
export const NO_DATA = 1;
export const EMPTY = 2;
export const FIRST_LEVEL = 3;

async function unpack(text, Type) {
  const binary = atob(text);
  const deflated = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) deflated[i] = binary.charCodeAt(i);
  const stream = new Response(deflated).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = Type.BYTES_PER_ELEMENT;
  const count = planes.length / size;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < size; plane++) {
    for (let i = 0; i < count; i++) bytes[i * size + plane] = planes[plane * count + i];
  }
  return new Type(bytes.buffer);
}

/** Undoes the differences along each row, and then those between the rows. */
function summed(numbers, width = numbers.length) {
  for (let start = 0; start < numbers.length; start += width) {
    let sum = 0;
    for (let i = start; i < start + width; i++) {
      sum += (numbers[i] >>> 1) ^ -(numbers[i] & 1);
      numbers[i] = start ? sum + numbers[i - width] : sum;
    }
  }
  return numbers;
}

export async function unpackCodes(text, width) {
  return summed(await unpack(text, Uint16Array), width);
}

export async function unpackIntegers(text) {
  return summed(await unpack(text, Int32Array));
}

/** The value that each code stands for: the middle of its level. */
export async function unpackLevels(text) {
  const limits = await unpack(text, Float64Array);
  const values = new Float64Array(FIRST_LEVEL + limits.length - 1);
  for (let i = 0; i + 1 < limits.length; i++) values[FIRST_LEVEL + i] = (limits[i] + limits[i + 1]) / 2;
  return values;
}
