// Requests to the daemon. One that fails throws an error with a sentence for the reader.

/** Like a subscriber, the page takes a few seconds of silence for a daemon that has gone. */
const PATIENCE_MS = 5000;
/** A command may have to wait for the disk, or for the detectors to be fitted. */
const COMMAND_PATIENCE_MS = 30000;

async function ask(path, options, silence = "the daemon does not answer") {
  const response = await fetch(new URL(`page/${path}`, location.origin + location.pathname), {
    signal: AbortSignal.timeout(PATIENCE_MS),
    ...options,
  }).catch(() => {
    throw new Error(silence);
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export const get = (path, query = {}) => ask(`${path}?${new URLSearchParams(query)}`);

export const send = (command) =>
  ask(
    "command",
    {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(command),
      signal: AbortSignal.timeout(COMMAND_PATIENCE_MS),
    },
    "the daemon did not answer, but the request may still take effect",
  );

const PERIOD_MS = 1000;

/** Runs `work` about once a second, never twice at once. Returns a function that hurries it. */
export function repeat(work) {
  let hurried = false;
  let wake = () => {};
  (async () => {
    for (;;) {
      hurried = false;
      const due = new Promise((resolve) => setTimeout((wake = resolve), PERIOD_MS));
      await work().catch(reportError);
      if (!hurried) await due;
    }
  })();
  return () => {
    hurried = true;
    wake();
  };
}
