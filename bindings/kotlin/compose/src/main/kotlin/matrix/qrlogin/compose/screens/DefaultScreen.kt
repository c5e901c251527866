package matrix.qrlogin.compose

import androidx.compose.foundation.layout.fillMaxSize
import androidx.compose.material3.Surface
import androidx.compose.runtime.Composable
import androidx.compose.ui.Modifier

/** Draws [screen] as this package does. */
@Composable
fun DefaultScreen(screen: LoginScreen) = when (screen) {
    is LoginScreen.Loading -> Surface(Modifier.fillMaxSize()) {}
    is LoginScreen.UnreadableAccount -> UnreadableAccountPage(screen)
    is LoginScreen.NoScreenLock -> NoScreenLockPage(screen)
    is LoginScreen.Start -> StartPage(screen)
    is LoginScreen.Server -> ServerPage(screen)
    is LoginScreen.Scan -> ScanPage(screen)
    is LoginScreen.CameraRefused -> CameraRefusedPage(screen)
    is LoginScreen.Code -> CodePage(screen)
    is LoginScreen.Working -> WorkingPage(screen)
    is LoginScreen.OtherDeviceSilent -> OtherDeviceSilentPage(screen)
    is LoginScreen.CheckCode -> CheckCodePage(screen)
    is LoginScreen.EnterCheckCode -> EnterCheckCodePage(screen)
    is LoginScreen.NoDigits -> NoDigitsPage(screen)
    is LoginScreen.UserCode -> UserCodePage(screen)
    is LoginScreen.Approve -> ApprovePage(screen)
    is LoginScreen.Browser -> BrowserPage(screen)
    is LoginScreen.ConfirmAccount -> ConfirmAccountPage(screen)
    is LoginScreen.RecoveryKey -> RecoveryKeyPage(screen)
    is LoginScreen.SignedIn -> SignedInPage(screen)
    is LoginScreen.Linked -> LinkedPage(screen)
    is LoginScreen.StrayDevice -> StrayDevicePage(screen)
    is LoginScreen.Failed -> FailedPage(screen)
}
