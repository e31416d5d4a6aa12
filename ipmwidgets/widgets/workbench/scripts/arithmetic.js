// Arithmetic that a reader types, such as 0.0799^2. It is parsed into a tree, and never run as code.
//
// The notation is part of the one that ipmwidgets/padrino/syntax.py parses, with two more
// spellings: ** for ^, and ln for log. In this grammar { } means "any number of times":
//
//     expression = operand { OPERATOR operand }
//     operand    = ("-" | "+") operand | "(" expression ")" | NUMBER | NAME "(" expression ")"
//
// The method is recursive descent, with precedence climbing for the operators. A Refusal is an
// error that is shown to the reader.
import { Refusal } from "./refusal.js";

/**
 * A number, or an operation on smaller trees.
 * @typedef {number | {operation: (...values: number[]) => number, operands: Tree[]}} Tree
 * @typedef {{precedence: number, operation: (left: number, right: number) => number}} Operator
 */

// The limit keeps brackets from nesting more deeply than a browser can follow.
const LONGEST_ARITHMETIC = 500;
// A token is a number, a name, ** or any other one character. Spaces only part the tokens.
const TOKEN = /(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[a-z][\w.]*|\*\*|\S/giu;
const NUMBER_TOKEN = /^\.?\d/;
const NAME_TOKEN = /^[a-z]/i;

// A higher precedence binds more tightly. A sign is looser than a power, so -2^2 is −4.
const SIGN_PRECEDENCE = 3;
const POWER_PRECEDENCE = 4;
/** @type {Map<string, Operator>} */
const OPERATORS = new Map([
  ["+", { precedence: 1, operation: (left, right) => left + right }],
  ["-", { precedence: 1, operation: (left, right) => left - right }],
  ["*", { precedence: 2, operation: (left, right) => left * right }],
  ["/", { precedence: 2, operation: (left, right) => left / right }],
  ["^", { precedence: POWER_PRECEDENCE, operation: Math.pow }],
  ["**", { precedence: POWER_PRECEDENCE, operation: Math.pow }],
]);
const FUNCTIONS = new Map([
  ["sqrt", Math.sqrt],
  ["exp", Math.exp],
  ["log", Math.log],
  ["ln", Math.log],
]);

/** The tree of some arithmetic. A fault throws a Refusal that names it. @param {string} text */
export function parseArithmetic(text) {
  if (text.length > LONGEST_ARITHMETIC) {
    throw new Refusal(`This is longer than ${LONGEST_ARITHMETIC} characters.`);
  }
  return new ArithmeticParser(text).readAll();
}

/** The value of a tree, which may be infinite or NaN. @param {Tree} tree @returns {number} */
export function treeValue(tree) {
  if (typeof tree === "number") return tree;
  const values = tree.operands.map(treeValue);
  return tree.operation(...values);
}

class ArithmeticParser {
  /** @type {string[]} */
  #tokens;
  #position = 0;

  /** @param {string} text */
  constructor(text) {
    this.#tokens = text.match(TOKEN) ?? [];
  }

  readAll() {
    const tree = this.#expression();
    if (this.#next === ")") throw new Refusal("A bracket is closed that was never opened.");
    if (this.#next) throw this.#missingOperator();
    return tree;
  }

  /** The token that is to be read next, or "" at the end. */
  get #next() {
    return this.#tokens[this.#position] ?? "";
  }

  /** The token that was read last, or "" at the start. */
  get #previous() {
    return this.#tokens[this.#position - 1] ?? "";
  }

  /**
   * Read operands for as long as the operators between them have at least this precedence.
   * @returns {Tree}
   */
  #expression(leastPrecedence = 0) {
    let tree = this.#operand();
    for (;;) {
      const operator = OPERATORS.get(this.#next);
      if (!operator || operator.precedence < leastPrecedence) return tree;
      this.#position += 1;
      // Only a power groups from the right: 2^3^2 is 2^9, whereas 8/4/2 is 2/2.
      const isPower = operator.precedence === POWER_PRECEDENCE;
      const right = this.#expression(isPower ? operator.precedence : operator.precedence + 1);
      tree = { operation: operator.operation, operands: [tree, right] };
    }
  }

  /** @returns {Tree} */
  #operand() {
    const token = this.#next;
    if (!token && !this.#previous) throw new Refusal("It is empty.");
    if (!token) throw new Refusal(`A number is missing after “${this.#previous}”.`);
    this.#position += 1;

    if (NUMBER_TOKEN.test(token)) return Number(token);
    if (NAME_TOKEN.test(token)) return this.#call(token);
    if (token === "(") return this.#restOfBrackets();
    if (token === "+") return this.#expression(SIGN_PRECEDENCE);
    if (token === "-") {
      return { operation: (value) => -value, operands: [this.#expression(SIGN_PRECEDENCE)] };
    }
    if (token === ")" || OPERATORS.has(token)) {
      throw new Refusal(`A number is missing before “${token}”.`);
    }
    throw unknownToken(token);
  }

  /** Read what follows a function's name. @param {string} name @returns {Tree} */
  #call(name) {
    const operation = FUNCTIONS.get(name);
    if (!operation) throw unknownToken(name);
    if (this.#next !== "(") throw new Refusal(`“${name}” needs brackets, as in ${name}(2).`);
    this.#position += 1;
    return { operation, operands: [this.#restOfBrackets()] };
  }

  /** Read what follows an opening bracket, as far as the one that closes it. */
  #restOfBrackets() {
    const tree = this.#expression();
    if (!this.#next) throw new Refusal("A bracket is not closed.");
    if (this.#next !== ")") throw this.#missingOperator();
    this.#position += 1;
    return tree;
  }

  /** The error for a token that stands where only an operator could. */
  #missingOperator() {
    const token = this.#next;
    const startsOperand = NUMBER_TOKEN.test(token) || FUNCTIONS.has(token) || token === "(";
    if (!startsOperand) return unknownToken(token);
    return new Refusal(`Nothing joins “${this.#previous}” to “${token}”. To multiply, write *.`);
  }
}

/** @param {string} token */
function unknownToken(token) {
  return new Refusal(`“${token}” is not understood. Use + - * / ^, brackets, sqrt, exp and log.`);
}
