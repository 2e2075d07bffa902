package text

import (
	"bytes"
	"slices"
	"strings"
)

// mail is what is known of a document as a mail or news message.
type mail struct {
	isMail bool
	signed bool // its signature has begun
}

var headerNames = []string{"from", "subject", "to", "cc", "date", "sent", "message-id", "received", "return-path", "reply-to", "in-reply-to",
	"references", "newsgroups", "path", "xref", "organization", "lines", "sender", "distribution", "followup-to", "nntp-posting-host",
	"mime-version", "content-type", "content-transfer-encoding", "content-disposition", "archive-name", "last-modified"}

// headerName returns the name with which a line such as "Subject: ..." starts, or nil.
func headerName(line []byte) []byte {
	for i, b := range line {
		if b == ':' && i > 0 && (i+1 == len(line) || line[i+1] <= ' ') {
			return line[:i]
		}
		inName := isASCIILetter(b) || (i > 0 && (b == '-' || b == '.' || b == '_' || isDigit(b)))
		if i > 40 || !inName {
			break
		}
	}
	return nil
}

func isHeader(name []byte) bool {
	return len(name) > 0 && (bytes.HasPrefix(name, []byte("X-")) ||
		slices.ContainsFunc(headerNames, func(known string) bool { return strings.EqualFold(known, string(name)) }))
}

// open parts a message into its subject and its body. Any other document is all body.
func (m *mail) open(document []byte) (subject, body []byte) {
	known, rest := 0, document
	if bytes.HasPrefix(rest, []byte("From ")) { // the line that starts a message in a mailbox
		_, rest, _ = bytes.Cut(rest, []byte{'\n'})
	}
	if headerName(rest) == nil {
		return nil, document
	}
	for len(rest) > 0 {
		line, after, _ := bytes.Cut(rest, []byte{'\n'})
		name := headerName(line)
		if name == nil && (len(bytes.TrimSpace(line)) == 0 || line[0] > ' ') {
			break
		}
		if isHeader(name) {
			known++
		}
		if bytes.EqualFold(name, []byte("subject")) {
			subject = line[len(name)+1:]
		}
		rest = after
	}
	if m.isMail = known >= 2; !m.isMail {
		return nil, document
	}
	return subject, rest
}

// maxSignature is the most lines that a signature is taken to have.
const maxSignature = 10

// skip returns how much of a line's start is not the writer's words: all of a line of
// encoded data, and in a message its quotation marks, quoted headers and signature.
func (m *mail) skip(line, following []byte) int {
	text := bytes.TrimRight(line, " \t\r")
	if m.signed || len(text) == 0 {
		return len(line)
	}
	if m.isMail && string(text) == "--" && len(following) < 100*maxSignature {
		m.signed = bytes.Count(bytes.TrimSpace(following), []byte{'\n'}) < maxSignature
	}
	if isUuencoded(text) {
		return len(line)
	}
	if m.isMail || text[0] == '>' {
		text = unquote(text)
		if isHeader(headerName(text)) || bytes.HasPrefix(text, []byte("In article ")) || isUuencoded(text) {
			return len(line)
		}
	}
	if bytes.HasPrefix(text, []byte("-----")) && (bytes.HasPrefix(text[5:], []byte("BEGIN ")) || bytes.HasPrefix(text[5:], []byte("END ")) || bytes.Contains(text, []byte("Original Message"))) {
		return len(line)
	}
	if len(text) < 200 && (m.isMail || bytes.IndexByte(text, '@') >= 0) &&
		(bytes.HasSuffix(text, []byte("writes:")) || bytes.HasSuffix(text, []byte("wrote:")) || (bytes.HasSuffix(text, []byte("says:")) && bytes.IndexByte(text, '@') >= 0)) {
		return len(line)
	}
	return len(bytes.TrimRight(line, " \t\r")) - len(text)
}

// unquote removes the marks before a quoted line, such as "> >", "|>" and "JB>".
func unquote(line []byte) []byte {
	for {
		line = bytes.TrimLeft(line, " \t>|:#}")
		n := 0
		for n < len(line) && n < 4 && isASCIILetter(line[n]) {
			n++
		}
		if n == 0 || n == len(line) || line[n] != '>' {
			return line
		}
		line = line[n:]
	}
}

// withoutUuencode leaves out the lines of an attachment, before parts of them are taken for markup.
func withoutUuencode(document []byte) []byte {
	var out []byte
	kept := 0
	for at := 0; ; {
		n := bytes.Index(document[at:], []byte("\nM"))
		if n < 0 {
			break
		}
		at += n + 1
		if line, _, _ := bytes.Cut(document[at:], []byte{'\n'}); isUuencoded(bytes.TrimRight(line, " \t\r")) {
			out, kept = append(out, document[kept:at]...), at+len(line)
		}
	}
	if out == nil {
		return document
	}
	return append(out, document[kept:]...)
}

// isUuencoded recognises a full line of uuencode: M and sixty characters, none a small letter.
func isUuencoded(line []byte) bool {
	if len(line) < 55 || len(line) > 64 || line[0] != 'M' {
		return false
	}
	symbols := 0
	for _, b := range line {
		if b > '`' {
			return false
		}
		if !isASCIILetter(b) && !isDigit(b) && strings.IndexByte(" .,'-", b) < 0 {
			symbols++
		}
	}
	return symbols >= 5 || bytes.IndexByte(line, ' ') < 0
}
