// Sends scans one at a time, in order. An entry leaves the queue only once it has its answer.

const TIMEOUT_MS = 8000;
const RETRY_MS = 1000;

/** Makes sending an entry again harmless. `randomUUID` is missing on plain HTTP, which many labs use. */
const newKey = () => crypto.getRandomValues(new BigUint64Array(1))[0].toString(36);

export class Queue {
  #sending = false;
  #retry;

  /** `request(entry)` gives the address and fields. `onTrouble` gets "connection" or "login". */
  constructor(entries, { request, onAnswer, onTrouble }) {
    Object.assign(this, { entries, request, onAnswer, onTrouble });
  }

  add(entry) {
    this.entries.push({ at: Date.now(), ...entry, key: newKey() });
    this.send();
  }

  async send() {
    if (this.#sending) return;
    this.#sending = true;
    clearTimeout(this.#retry);
    try {
      while (this.entries.length) {
        const reply = await this.#post(this.entries[0]);
        if (reply.trouble) return this.#wait(reply.trouble);
        this.onAnswer(this.entries.shift(), reply);
      }
    } finally {
      this.#sending = false;
    }
  }

  #wait(trouble) {
    if (trouble === "connection") this.#retry = setTimeout(() => this.send(), RETRY_MS);
    this.onTrouble(trouble);
  }

  async #post(entry) {
    const { address, fields } = this.request(entry);
    try {
      const response = await fetch(address, {
        method: "POST",
        body: new URLSearchParams(fields),
        redirect: "manual",
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      if (response.type === "opaqueredirect" || response.status === 403) return { trouble: "login" };
      if (response.ok) return await response.json();
      // Sending it again would fail again, and hold up every scan behind it.
      if (response.status === 400 || response.status === 500) return { failed: true };
    } catch {
      // No answer came, or only part of one.
    }
    return { trouble: "connection" };
  }
}
