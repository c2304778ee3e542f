import { Argument, type Command } from "commander";

/** Each script asks `wf` itself, so it stays right after an upgrade, and offers file names when `wf` has nothing. */
const SCRIPTS: Readonly<Record<string, string>> = {
  bash: `_wf() { COMPREPLY=($(wf complete -- "\${COMP_WORDS[@]:1:COMP_CWORD}")); }
complete -o default -F _wf wf`,
  zsh: `_wf() {
  local -a found=(\${(f)"$(wf complete -- "\${(@)words[2,CURRENT]}")"})
  if (( $#found )); then compadd -a found; else _files; fi
}
(( $+functions[compdef] )) || { autoload -Uz compinit && compinit -i; }
compdef _wf wf`,
  fish: `complete -c wf -a '(wf complete -- (commandline -opc)[2..] "$(commandline -ct)")'`,
};

function choicesAfter(command: Command, earlier: readonly string[], typed: string): readonly string[] {
  const inner = command.commands.find((candidate) => candidate.name() === earlier[0]);
  if (inner) return choicesAfter(inner, earlier.slice(1), typed);
  const help = command.createHelp();
  const options = help.visibleOptions(command);
  if (typed.startsWith("-")) return options.flatMap(({ long }) => long ?? []);
  const last = options.find(({ long, short }) => earlier.length > 0 && [long, short].includes(earlier.at(-1)));
  if (last?.required) return last.argChoices ?? [];
  const commands = help.visibleCommands(command).map((candidate) => candidate.name());
  return earlier.length === 0 ? (command.registeredArguments[0]?.argChoices ?? commands) : [];
}

export function declareCompletion(program: Command): void {
  program
    .command("completion")
    .description("print the script that lets a shell complete commands and flags")
    .addArgument(new Argument("<SHELL>", "the shell that you use").choices(Object.keys(SCRIPTS)))
    .action((shell: string) => console.log(SCRIPTS[shell]));
  program
    .command("complete", { hidden: true })
    .argument("[words...]")
    .action((words: string[]) => {
      const typed = words.at(-1) ?? "";
      const choices = choicesAfter(program, words.slice(0, -1), typed);
      for (const choice of choices) if (choice.startsWith(typed)) console.log(choice);
    });
}
