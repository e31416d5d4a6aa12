// The Python that a reader copies. It is code.txt filled in, as model_function.py explains.
//
// In that template, {name} is a setting's value. <name?text> keeps its text if the setting is on or
// is not 0, <name=value?text> keeps it if the setting has that value, and a ! reverses the test.

/** A condition with no other inside it: <name?text> or <name=value?text>, perhaps with a !. */
const INNERMOST_CONDITION = /<(!?)(\w+)(?:=(\w+))?\?([^<>]*)>/g;
const PLACEHOLDER = /\{(\w+)\}/g;

/** Python for a model function whose defaults are these settings. @param {Settings} settings */
export function pythonCode(settings) {
  // The values go in last, so that nothing in a label can be taken for a mark of the template.
  const code = withConditionsDecided(settings);
  return code.replace(PLACEHOLDER, (_, name) => pythonLiteral(settings, name));
}

/**
 * The template, with each condition kept or dropped, from the inside out.
 * @param {Settings} settings
 */
function withConditionsDecided(settings) {
  /** @type {(_: string, negation: string, name: Name, value: string, text: string) => string} */
  const decide = (_, negation, name, value, text) => {
    const setting = settings[name];
    // The template writes an empty setting as Python does, as in <!floor=None?text>.
    let holds = value ? String(setting ?? "None") === value : Boolean(setting);
    if (negation) holds = !holds;
    return holds ? text : "";
  };
  let code = SPEC.template;
  while (code.search(INNERMOST_CONDITION) >= 0) code = code.replace(INNERMOST_CONDITION, decide);
  return code;
}

/** A setting as Python would write it, where a float such as 2.0 keeps its point. */
function pythonLiteral(/** @type {Settings} */ settings, /** @type {Name} */ name) {
  const literal = JSON.stringify(settings[name]);
  const needsPoint = SPEC.fields[name].kind !== "whole" && /^-?\d+$/.test(literal);
  return needsPoint ? `${literal}.0` : literal;
}
