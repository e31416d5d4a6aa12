// Errors that are the reader's to mend. They are shown on the page, and any other error is a bug.

/** The settings make no model, or a link cannot be read. The message is written for the reader. */
export class Refusal extends Error {}

/**
 * Do some work. Returns its `value`, or else a null value and the `problem` that it was refused
 * for.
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
