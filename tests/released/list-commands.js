// Loaded before `wf`, this prints the commands that it declares. Its help would leave out the hidden flags.
import { createRequire } from "node:module";

const { Command } = createRequire(process.argv[1])("commander");

/** Each word is something that a user may do, so a later release may only gain words. */
function factsOf(command, name) {
  const facts = (head, words) => words.filter(Boolean).map((word) => `${head} ${word}`);
  const shared = ({ variadic, argChoices = [] }) => [variadic && "many", ...argChoices.map((own) => `=${own}`)];
  return [
    ...facts(name, ["command", ...command.aliases()]),
    ...command.registeredArguments.flatMap((argument, at) =>
      facts(`${name} argument-${at + 1}`, ["value", !argument.required && "optional", ...shared(argument)]),
    ),
    ...command.options.flatMap((option) =>
      facts(`${name} ${option.long ?? option.short}`, [
        option.short,
        (option.required || option.optional) && "value",
        !option.required && "bare",
        !option.mandatory && "optional",
        ...shared(option),
      ]),
    ),
    ...command.commands.flatMap((inner) => factsOf(inner, `${name} ${inner.name()}`)),
  ];
}

Command.prototype.parseAsync = async function () {
  console.log(factsOf(this, this.name()).join("\n"));
};
