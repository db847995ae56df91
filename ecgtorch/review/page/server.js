// Requests to the server. Addresses are relative, and so carry the token.

const ARRAYS = {
  float64: Float64Array,
  float32: Float32Array,
  int16: Int16Array,
  uint8: Uint8Array,
};
const PATIENCE_MS = 20000;

/** `status` is HTTP's, or 0 if no answer came. */
export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

export async function ask(path, change) {
  const options = { signal: AbortSignal.timeout(PATIENCE_MS) };
  if (change) {
    const headers = { "Content-Type": "application/json" };
    Object.assign(options, { method: "POST", headers, body: JSON.stringify(change) });
  }
  let response, bytes;
  try {
    response = await fetch(path, options);
    bytes = new Uint8Array(await response.arrayBuffer());
  } catch {
    throw new Refusal("The server does not answer.", 0);
  }
  // A server that was started again has another token, which is as good as none.
  if (!response.ok) throw new Refusal(text(bytes), response.status === 403 ? 0 : response.status);
  return unpacked(bytes);
}

/** A line of JSON, and after it the bytes of any arrays that it lists. */
function unpacked(bytes) {
  let at = bytes.indexOf(10) + 1 || bytes.length;
  const result = JSON.parse(text(bytes.subarray(0, at)));
  for (const [name, type, size] of result.arrays ?? []) {
    result[name] = new ARRAYS[type](bytes.buffer.slice(at, (at += size)));
  }
  return result;
}

const text = (bytes) => new TextDecoder().decode(bytes);
