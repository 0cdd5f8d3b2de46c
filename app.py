from perso.ui import navigation

navigation.run()
