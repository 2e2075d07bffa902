package text

// Function words that the libraries' lists lack. Those lists were made for search, where a
// modal verb may matter. These additions are model-written.
const (
	moreEnglish = `
able according across actually ago ain't almost alone along already also although always among amongst another anybody anyhow anymore
anyone anything anyway anywhere apparently around aside away back became become becomes becoming beforehand behind beside besides beyond
came can certain certainly come comes coming despite done due either else elsewhere enough especially even ever every everybody
everyone everything everywhere except far get gets getting give given gives giving go goes going gone got gotten hence hereby herein
however indeed instead just knew know known knows last later latter least less lest let lets like likely lot lots made make makes making many
may maybe meanwhile merely might mine moreover mostly much must namely near nearly need needs neither never nevertheless next nobody none nonetheless
nothing now nowhere often oh ok okay onto others otherwise per perhaps please pretty probably put quite rather really regarding said
say saying says see seem seemed seems seen several shall simply since somebody somehow someone something sometime sometimes somewhat somewhere soon
still sure take taken takes taking tell thank thanks thence thereafter thereby therefore therein thereof thereto thing things think though throughout
thru thus till together told took toward towards unless unlike unto upon us use used uses using usually various via want wants way well went whatever whenever
whereas whereby wherein wherever whether whoever whose will within without yeah yes yet
one ones two three four five six seven eight nine ten first second third
arent cant couldnt didnt doesnt dont hadnt hasnt havent im isnt ive shouldnt thats theres theyre wasnt werent whats wont wouldnt youre
ll ve re gonna wanna gotta e.g i.e eg ie etc et al vs mr mrs ms dr st nd rd th fwd btw rt
amid amidst hereafter heretofore hitherto non whereof wherefore whilst
thee thou thy thine ye hath doth shalt`
	moreFrench = `
afin ainsi alors après assez aucun aucune auprès aussi autant autour autre autres avant avoir beaucoup bien car celle celles celui cependant certaines certains
ceux chacun chaque chez comme comment contre depuis dès deux devant doit donc dont durant déjà elles encore enfin ensuite entre environ faire fait faut
jamais lequel laquelle lors lorsque malgré moins notamment non où parce parfois parmi pendant peu peut peuvent plupart plus plusieurs plutôt pourquoi
pourtant près puis quand quelque quelques quoi selon si sous souvent surtout tandis tant tel telle tous tout toute toutes toujours trois trop très vers ça également être`
	moreGerman = `
ab bereits beim bzw dabei dadurch dafür daher darauf darunter davon deren deshalb drei eher erst ersten etwa fast ganz geben gibt gab immer innerhalb ja jedoch
konnte konnten mal mehr mehrere meist meisten müssen neben nie oft schon seit sogar sollen sowie sowohl statt trotz viele vielen wegen wer wobei worden wurde wurden zudem zwei`
	moreSpanish = `
además ahora alguna algún allí ambos aquí así aunque aún bien cada casi cierto cuales cuál cómo debe debido decir dentro después dice dijo dos embargo entonces fuera
hace hacer hacia hizo incluso luego mayor mediante menos mientras misma mismo muchas ningún nunca puede pueden podría pues según ser sido siempre siendo sino solo sólo
tal tampoco tan tener toda todas tras través tres unas varias varios veces vez`
	morePortuguese = `
agora ainda além antes apenas após aqui assim bem cada contra desde disse dois duas durante embora então enquanto estar fazer muitas muitos nada nunca onde outra outras
outro outros pode podem pois porque porém quais sempre sendo ser sido sob sobre tanto ter toda todas todo todos três tudo vez vezes é`
	moreItalian = `
alcuni alcune allora altra altre altri altro ancora avere circa così cosa dopo due durante essere fare fatto fino già inoltre invece mai meno mentre molti molto nonostante
ogni ora poi poco possono prima proprio può qualche quando quindi sempre senza solo sopra sotto stata stati stato stesso tre tutta tutte verso`
	moreDutch = `
alle alleen echter elke gaan gaat hele hierbij maakt maken moeten nieuwe omdat onze sinds tijdens tussen twee vaak volgens waar waarbij waarin we wel werden zoals zullen`
	moreRussian = `
будут благодаря весьма всё году года году других другие её ещё именно которая которого которое которой котором которую которые который которым которых кроме лишь
многие могут например наиболее некоторые некоторых несколько однако около очень поскольку поэтому своей своего своих свои среди стал стала стали также такие таким таких
течение хотя часто это этих эта этим является являются`
	moreGreek = `
άλλα άλλες άλλη άλλο άλλοι άλλους άλλων ακόμα ακόμη ανά αρκετά αυτά αυτής αυτού γιατί δηλαδή διότι δύο έγινε έναν ένα ένας ενός εάν εδώ είχαν είχε έχει έχουν εκτός
ενώ εντός επίσης επειδή έτσι έως ήταν ή καθώς κάθε κάποια λόγω μας μέσα μέσω μέχρι μεταξύ μια μία μιας μόνο μου μπορεί μπορούν όλα όλες όλοι όλους όμως όπου όπως όταν όχι
οποία οποίας οποίες οποίο οποίοι οποίος οποίου οποίων ούτε περίπου πιο πολλά πολλές πολλοί πολύ πρέπει πριν σας στα στις στους συχνά τη της τις τότε τους τόσο υπό χωρίς ωστόσο ώστε`
	moreArabic = `
أكثر أنه أنها أيضاً أيضًا إذ إلا الذين بشكل بعد بها بينما تكون تم جداً حول خلال دون ضد عليه عليها عند عندما فيه فيها قبل كان كانوا كذلك لكن لها له مثل مما منذ منها هذه هناك
والتي والذي وقد وكان وكانت وهو وهي وفي ومع ومن يتم يكون يمكن`
	moreHindi = `
अधिक अन्य अपनी अब उन्होंने उसकी उसने इसलिए कम कारण किए किये क्योंकि गए गई जाने जाती जिसमें जिससे जिसके तथा दौरान नहीं पहले बीच यहां लेकिन वाला वाली सकती सकते हालांकि हुआ होंगे होगा`
	moreChinese = `
一个 一种 这种 这个 这些 他们 可能 没有 进行 包括 认为 成为 称为 许多 之间 之后 之前 由于 因此 通常 已经 以及 并且 其中 例如 非常 需要
這 個 們 這個 這些 他們 我們 沒有 因為 對於 已經 並且 為 與 從 於 會 來 說 對 還 後`
	moreThai = `
ก็ กว่า กัน กับ การ ก่อน กำลัง เกิด เกี่ยวกับ แก่ ขณะ ของ ขึ้น เขา เข้า คน ครั้ง ความ คือ เคย ใคร จน จะ จาก จึง ฉัน เช่น ใช้ ซึ่ง ดัง ดังนั้น ด้วย ด้าน โดย ใด ได้ ได้รับ ตน ตั้งแต่ ตัว ตาม ต่อ
ต่าง ต้อง แต่ แต่ละ ถึง ถูก ถ้า ทั้ง ทั้งหมด ทาง ทำ ทำให้ ที่ ที่สุด ทุก เท่านั้น เธอ นอกจาก นั้น นี้ เนื่องจาก ใน บน บาง แบบ ไป เป็น ผู้ ผ่าน พวก พวกเขา เพราะ เพียง เพื่อ ภายใน มัก มัน มา มาก มี
เมื่อ แม้ ไม่ ยัง รวม ระหว่าง รับ เรา เริ่ม ลง เลย และ แล้ว ว่า ไว้ ส่วน สามารถ สำหรับ สิ่ง หนึ่ง หรือ หลัง หลังจาก หลาย หาก เหล่านี้ แห่ง ให้ อยู่ อย่าง อย่างไร ออก อะไร อาจ อีก อื่น เอง`
)
