package console

var germanTexts = map[string]string{
	"Log in": "Anmelden", "Log out": "Abmelden", "User name": "Benutzername", "Password": "Passwort", "Realm": "Bereich",
	"One-time code": "Einmalcode", "Skip to the content": "Zum Inhalt", "Main": "Hauptmenü", "Back to the start": "Zur Startseite",
	"My account": "Mein Konto", "Details": "Angaben", "Save": "Speichern", "Add": "Hinzufügen", "Remove": "Entfernen", "Done.": "Erledigt.",
	"Given name": "Vorname", "Surname": "Nachname", "Email": "E-Mail", "Mobile": "Mobil", "Phone": "Telefon", "Description": "Beschreibung",
	"Groups": "Gruppen", "Attributes": "Attribute", "Name": "Name", "Value": "Wert", "None yet.": "Noch keine.",
	"SSH keys": "SSH-Schlüssel", "Title": "Titel", "Public key": "Öffentlicher Schlüssel", "Add the key": "Schlüssel hinzufügen",
	"API tokens": "API-Token", "Expires": "Läuft ab", "Revoke": "Widerrufen", "Days": "Tage", "Make a token": "Token erstellen",
	"Recent activity": "Letzte Aktivitäten", "Time (UTC)": "Zeit (UTC)", "Action": "Aktion", "Result": "Ergebnis", "Client": "Adresse",
	"done": "erfolgt", "refused": "abgelehnt", "One value a line.": "Ein Wert pro Zeile.",
	"Change your password": "Passwort ändern", "Current password": "Aktuelles Passwort", "New password": "Neues Passwort",
	"New password again": "Neues Passwort wiederholen", "That did not work:": "Das hat nicht geklappt:", "Not possible": "Nicht möglich",
	"Too easy to guess": "Zu leicht zu erraten", "Fair": "Ausreichend", "Good": "Gut", "Strong": "Stark",

	"Forgotten your password?": "Passwort vergessen?", "Your helpdesk can set a new one.": "Ihr Helpdesk kann ein neues Passwort setzen.",
	"No mail?": "Keine E-Mail erhalten?", "Send the link": "Link senden", "Back to the login": "Zur Anmeldung", "Ask for a new link": "Neuen Link anfordern",
	"Choose a new password": "Neues Passwort wählen", "PIN and one-time code": "PIN und Einmalcode", "Set the password": "Passwort setzen",
	"If this account can be reset by mail, a link is on its way. It works for an hour.": "Falls dieses Konto per E-Mail zurückgesetzt werden kann, " +
		"ist ein Link unterwegs. Er gilt eine Stunde.",
	"We send a link to the email address of your account.": "Wir senden einen Link an die E-Mail-Adresse Ihres Kontos.",
	"This link is wrong, has been used or has expired.":    "Dieser Link ist falsch, wurde schon benutzt oder ist abgelaufen.",
	"The PIN or the one-time code is wrong.":               "Die PIN oder der Einmalcode ist falsch.",

	"These come from a store that cannot be changed here.":    "Diese Angaben stammen aus einer Quelle, die hier nicht geändert werden kann.",
	"Copy this token now. It is not shown again.":             "Kopieren Sie dieses Token jetzt. Es wird nicht noch einmal angezeigt.",
	"The line of your .pub file, such as ssh-ed25519 AAAA…":   "Die Zeile Ihrer .pub-Datei, etwa ssh-ed25519 AAAA…",
	"Your password has expired. Choose a new one to go on.":   "Ihr Passwort ist abgelaufen. Wählen Sie ein neues, um fortzufahren.",
	"Your password cannot be changed here.":                   "Ihr Passwort kann hier nicht geändert werden.",
	"At least %d characters":                                  "Mindestens %d Zeichen",
	"Hard to guess: several unrelated words work well":        "Schwer zu erraten: Mehrere zusammenhanglose Wörter eignen sich gut",
	"Not your current password":                               "Nicht Ihr aktuelles Passwort",
	"Your organisation's directory may ask for more":          "Das Verzeichnis Ihrer Einrichtung kann mehr verlangen",
	"Please enter your current password.":                     "Bitte geben Sie Ihr aktuelles Passwort ein.",
	"There is no such page.":                                  "Diese Seite gibt es nicht.",
	"The two new passwords differ.":                           "Die beiden neuen Passwörter stimmen nicht überein.",
	"The new password is too short.":                          "Das neue Passwort ist zu kurz.",
	"The new password is too long.":                           "Das neue Passwort ist zu lang.",
	"The name or the password is wrong.":                      "Der Name oder das Passwort ist falsch.",
	"That is not your current password.":                      "Das ist nicht Ihr aktuelles Passwort.",
	"Your password is changed. Please log in with it.":        "Ihr Passwort wurde geändert. Bitte melden Sie sich damit an.",
	"Your password is changed. Your other logins have ended.": "Ihr Passwort wurde geändert. Ihre anderen Anmeldungen wurden beendet.",

	"The new password is too simple. Make it longer, mix capitals, digits and signs, and leave your name out.": "Das neue Passwort ist zu einfach. " +
		"Wählen Sie ein längeres mit Großbuchstaben, Ziffern und Zeichen, ohne Ihren Namen.",
	"You have used this password before. Please choose a new one.":              "Dieses Passwort haben Sie schon verwendet. Bitte wählen Sie ein neues.",
	"Your password was changed too recently. Please try again later.":           "Ihr Passwort wurde erst vor Kurzem geändert. Bitte versuchen Sie es später.",
	"There were too many requests to reset a password. Please try again later.": "Es gab zu viele Anfragen zum Zurücksetzen. Bitte versuchen Sie es später.",
	"There were too many wrong passwords. Please try again later.":              "Es gab zu viele falsche Passwörter. Bitte versuchen Sie es später.",
	"This form has expired or did not come from here. Please send it again.":    "Dieses Formular ist abgelaufen oder stammt nicht von hier. Bitte senden Sie es erneut.",
	"The connection to the directory is not encrypted, so the password cannot be changed. Please tell your administrators.": "Die Verbindung zum " +
		"Verzeichnis ist nicht verschlüsselt, daher kann das Passwort nicht geändert werden. Bitte melden Sie das Ihrer IT.",
}
