// Errors that are the reader's to mend. They are shown on the page, and any other error is a bug.

/** The settings make no model, or a link cannot be read. The message is written for the reader. */
export class Refusal extends Error {}

/**
 * Call `work`, and return its result as `value`. If it throws a Refusal, the value is null and
 * `problem` is the Refusal's message. Any other error is thrown on.
 * @template T
 * @param {() => T} work
 * @returns {{value: T | null, problem: string}}
 */
export function attempt(work) {
  try {
    return { value: work(), problem: "" };
  } catch (error) {
    if (error instanceof Refusal) return { value: null, problem: error.message };
    throw error;
  }
}
