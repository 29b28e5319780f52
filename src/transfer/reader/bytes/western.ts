/** Tells Western text in windows-1252 from text in another code page that was decoded as windows-1252. */
import iconv from 'iconv-lite'

const LETTER = 'A-Za-zÀ-ÖØ-öø-ÿŠšŽžŒœŸ'
const WORD = /[A-Za-z\u0080-\u009f\u00a1-\uffff]+/g
const FOREIGN = /[^\0-\x7f\xa0]/

const ODD = new RegExp(
  [
    // Bytes without a meaning, and letters that are far more often Turkish, Czech or Mac Roman than Western.
    '[\\ufffdýÝþÞðÐŸƒˆ˜¤¦¨¬¯¸]',
    // Other scripts have no ASCII letters.
    '[À-ÖØ-öø-ÿ]{4}|^[À-ÖØ-öø-ÿ]{3}$|^(?!çà|öö|ää|ÖÖ|ÄÄ)[À-ÖØ-öø-ÿ]{2}$|[^A-Za-z]{5}',
    // UTF-8.
    '[Â-Å][^A-Za-zÀ-ÿ]|â€',
    // A symbol where a letter belongs.
    `[${LETTER}][^${LETTER}’‘´–—…·\\xad®™°×][${LETTER}]|^[£¥³¹ª¾¼‚‡†][a-zà-ÿ]{2}|[a-z]{3}[³¹¾‚‡¡¢£]`,
    '[a-zà-ÿ][À-ÖØ-ÞŠŽŒ]',
    // Central European letters, which decode to Western letters in positions where no Western language has them.
    'ì[a-z]|^Ì|^[èÈ][a-zà-ÿ]{2}(?<!ère|Ère|Ève)|è[aeiouáí]|[a-z]iè$|[aeiouáí]æ$|ù[a-z]|ø[áíìéù]|[áíìéù]ø|[eoiu]ø[ie]',
    'ñ(?![aeiouáéíóú])|œ(?![ui]|$)[a-zæñ]|õ(?!e)|û$|ê$(?<!cê|quê|bê)|ê[dkb]|ã(?![eoms]|$)|ò[aeiouáí]',
  ].join('|'),
)

const OTHERS = [
  'windows-1250',
  'windows-1251',
  'windows-1253',
  'windows-1254',
  'macintosh',
  'cp850',
  'shift_jis',
  'gbk',
  'euc-kr',
]

/** The first word that Western text would not have, in bytes that were decoded as windows-1252. */
export function oddWordIn(text: string): RegExpExecArray | undefined {
  if (!FOREIGN.test(text)) return undefined
  for (const word of text.matchAll(WORD)) if (FOREIGN.test(word[0]) && ODD.test(word[0])) return word
  return undefined
}

/** Shows the first bytes in each likely encoding, so that the user can pick the right one. */
export function sampleDecodings(bytes: Buffer, length: number): string {
  const names = new Map<string, string>()
  for (const name of ['windows-1252', 'utf-8', ...OTHERS]) {
    // A two-byte character may end with a byte that is a symbol in windows-1252, and so lies past the word.
    const text = [length, length + 1]
      .map((end) => iconv.decode(bytes.subarray(0, end), name))
      .find((decoded) => !decoded.includes('\ufffd'))
    if (text && !names.has(text)) names.set(text, name)
  }
  return [...names].map(([text, name]) => `"${text}" in ${name}`).join(', ')
}
