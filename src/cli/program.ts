/** Parses the command line, and runs the verb that it names. */

import { createRequire } from 'node:module'
import { Command, CommanderError, Option } from 'commander'
import { EXIT, UsageError } from './exit.js'
import type { Reporter } from './output/reporter.js'
import type { Verb } from './verb.js'
import { verbs } from './verbs/index.js'

const NAME = 'redis-resources'
const { version } = createRequire(import.meta.url)('../../package.json') as { version: string }

const EXIT_HELP = `
Exit status: 0; 1 if the work failed or found problems; 2 for wrong usage; 128 + n if signal n cut it short.
"${NAME} <verb> --help" has a verb's flags and examples.`

function addVerb(program: Command, verb: Verb): Command {
  const examples = verb.examples.map((example) => `  ${NAME} ${example}`)
  const command = program
    .command(verb.name)
    .summary(verb.summary)
    .description(`${verb.summary}\n\n${verb.details}`)
    .addHelpText('after', `\nExamples:\n${examples.join('\n')}`)
  for (const argument of verb.arguments ?? []) command.addArgument(argument)
  for (const option of verb.options) command.addOption(option)
  return command
}

function usageError({ code, message }: CommanderError, words: readonly string[]): UsageError {
  const names = verbs.map(({ name }) => name)
  const verb = words.find((word) => names.includes(word))
  // The value of a misspelt flag is left out, since it may be a secret.
  const cause =
    code === 'commander.help'
      ? `give a verb: ${names.join(', ')}`
      : message
          .replace(/^error: /, '')
          .replace('\n', ' ')
          .replace(/^(unknown option '[^=']*)=.*'/, "$1'")
  return new UsageError(`${cause.replace(/\.$/, '')}; see "${NAME} ${verb ? `${verb} ` : ''}--help"`)
}

/** Resolves to the exit status, and never rejects. */
export async function runCommand(words: readonly string[], reporter: Reporter): Promise<number> {
  const program = new Command(NAME)
    .description('Serves, loads, saves and checks the resources of a config file.')
    .usage('<verb> [options]')
    .version(version)
    .addHelpText('after', EXIT_HELP)
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: () => {}, ...(reporter.json && { writeErr: () => {} }) })
    .exitOverride()
    .option('-c, --config <file>', 'the module that exports { namespace, resources } (default: resources.ts)')
    .option('--redis <url>', 'the server (default: REDIS_URL, or else a local one kept in .data/)')
    .option('--tls-ca <file>', 'for rediss://: trust this authority or self-signed certificate (PEM)')
    .option('--tls-cert <file>', 'the client certificate (PEM)')
    .option('--tls-key <file>', "the client certificate's private key (PEM)")
    .option('--tls-servername <name>', "the name on the server's certificate (default: the URL's host)")
    .addOption(
      new Option('--tls-insecure', "encrypt, but do not verify the server's certificate").conflicts('tlsCa'),
    )
    .option('--json', 'print results and errors as JSON')

  let status: number = EXIT.ok
  for (const verb of verbs) {
    const command = addVerb(program, verb).action(async () => {
      const { runVerb } = await import('./verb.js')
      status = await runVerb(verb, command.processedArgs, command.optsWithGlobals(), reporter)
    })
  }
  try {
    await program.parseAsync(words, { from: 'user' })
    return status
  } catch (error) {
    if (!(error instanceof CommanderError)) return reporter.failure(error)
    return error.exitCode === 0 ? EXIT.ok : reporter.failure(usageError(error, words))
  }
}
